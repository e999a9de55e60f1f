"""Private. The SQLite store."""
