"""Private. Simulated earths, catalogues and waveforms."""
