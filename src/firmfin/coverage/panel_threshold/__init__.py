"""Coverage of the threshold model's intervals, and the size of its tests."""
