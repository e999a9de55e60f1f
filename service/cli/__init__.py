"""Private. The `kawah` command: one module for each subcommand."""
