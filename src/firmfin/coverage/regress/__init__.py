"""The coverage study of `regress`."""
