"""Private. Event features, and classes from rules or from training."""
