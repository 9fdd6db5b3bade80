"""Users' own analyses, declared in config."""
