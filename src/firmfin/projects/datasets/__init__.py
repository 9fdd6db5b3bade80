"""Tables that are cleaned once and shared."""
