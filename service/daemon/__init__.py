"""Private. The running service: its parts, their order and their health."""
