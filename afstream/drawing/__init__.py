"""What the report, `Result.plot` and the window's exported figures all draw with."""
