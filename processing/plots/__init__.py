"""Private. Figures."""
