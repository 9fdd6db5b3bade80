"""The coverage study of `cce_probit`."""
