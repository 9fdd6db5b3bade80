"""Words in a formula or an option that could name a column."""

import re
from collections.abc import Iterator
from typing import Any


def possible_columns(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        if "~" not in value:
            yield value
        # A word before an opening bracket is a function, as in log(x) or C(year).
        words = re.findall(r"`[^`]+`|\b[^\W\d][\w.]*+(?!\s*\()", value)
        yield from (word.strip("`") for word in words)
    elif isinstance(value, list | dict):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from possible_columns(item)
