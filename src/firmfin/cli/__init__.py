"""The `firmfin` command, and what it shows in a terminal."""
