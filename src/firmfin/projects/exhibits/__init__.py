"""The tables and figures that a project declares."""
