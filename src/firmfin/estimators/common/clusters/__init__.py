"""Least squares with absorbed effects, and its errors when rows come in clusters."""
