"""Private. The chain from waveform records to located, classed events."""
