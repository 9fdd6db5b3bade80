"""File names for users' free text, such as the name of a study or a variant."""

import hashlib
import re
import unicodedata


def slug(name: str) -> str:
    """A name that is safe in paths, shells and LaTeX, and unique even where case is ignored."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_]{0,59}", name):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    readable = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:40] or "x"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
