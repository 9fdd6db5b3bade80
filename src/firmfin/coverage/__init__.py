"""How often each estimator's default intervals cover, on designs like firm data."""
