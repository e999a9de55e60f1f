"""Private. SeedLink in and out, and the waveform archive."""
