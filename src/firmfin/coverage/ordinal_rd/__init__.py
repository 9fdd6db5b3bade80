"""Coverage of the ordinal regression discontinuity's intervals."""
