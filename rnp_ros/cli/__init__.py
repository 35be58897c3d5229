"""The `rnp` command, one module a subcommand."""
