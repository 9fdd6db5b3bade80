"""The coverage study of `fixed_effects`."""
