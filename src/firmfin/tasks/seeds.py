"""Seeds by name, so that adding one design or draw moves no other."""

import hashlib


def named_seed(seed: int, name: str) -> int:
    """A 63-bit seed that depends on the config's seed and `name` alone."""
    digest = hashlib.sha256(f"{seed}/{name}".encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
