"""Private. Triggers and picks at one station."""
