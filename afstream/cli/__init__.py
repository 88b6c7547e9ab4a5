"""The `afstream` command: one module for each subcommand."""
