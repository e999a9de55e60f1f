"""Private. Grouping picks into events by travel time."""
