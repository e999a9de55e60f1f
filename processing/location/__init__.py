"""Private. Hypocentres of single events."""
