"""Users' own code, in place of the built-in work of a dataset, a study or an exhibit."""
