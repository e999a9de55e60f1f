"""Private. Readers and writers."""
