"""Private. Magnitudes, RSAM, SSAM and tremor."""
