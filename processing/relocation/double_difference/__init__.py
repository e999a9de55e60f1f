"""Private. Double-difference relocation, from picks and from correlated waveforms."""
