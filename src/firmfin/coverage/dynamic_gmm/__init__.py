"""The coverage study of `dynamic_gmm`."""
