"""Private. Periodic work, done in other processes."""
