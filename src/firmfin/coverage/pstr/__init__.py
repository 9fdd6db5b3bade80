"""Coverage of PSTR's intervals, and the size of its tests."""
