"""Private. Velocity models, and travel times and rays through them."""
