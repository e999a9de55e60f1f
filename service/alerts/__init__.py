"""Private. Alert rules, and delivery of their messages."""
