"""Planning jobs from a config, running them, and what each stage does."""
