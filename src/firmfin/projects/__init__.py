"""What users declare in a config."""
