"""The full text of a licence that a statement names.

licence_texts/ has verbatim copies: Apache, GPL and CC0 from Debian's common-licenses, and the
others from the SPDX License List.
"""

import re
from pathlib import Path

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

TEXTS = Path(__file__).with_name("licence_texts")
_SHORT_FORMS = {
    r"creative commons": "cc",
    r"attribution": "by",
    r"non ?commercial": "nc",
    r"share ?alike": "sa",
    r"no ?deriv\w+": "nd",
    r"(lesser|library|affero) (general public|gpl)": "other",
    r"general public": "gpl",
    r"cc zero": "cc0",
    r"open database": "odbl",
    r"\b(licen[cs]e|version|international|universal|public|software)\b": "",
    r"(?:\b|(?<=gpl))v(?=\d)": " ",
}
_SPELLINGS = {
    "GPL-2.0": r"gpl ?2(\.0)?",
    "GPL-3.0": r"gpl ?3(\.0)?",
    "Apache-2.0": r"apache ?2(\.0)?",
    "CC0-1.0": r"cc0",
    "ODbL-1.0": r"odbl",
    "ODC-By-1.0": r"odc by",
    "PDDL-1.0": r"pddl",
    "MIT": r"^mit$|mit licen[cs]e",  # The institute alone is no licence.
}


def standard_licences(statement: str) -> list[str]:
    """The SPDX names of those whose text is here, from spellings such as "CC BY 4.0"."""
    plain = " ".join(re.sub(r"[^\w.]|\.(?!\d)", " ", statement.lower()).split())
    short = plain
    for pattern, form in _SHORT_FORMS.items():
        short = re.sub(pattern, form, short)
    short = " ".join(short.split())
    found = []
    for name in sorted(path.stem for path in TEXTS.glob("*.txt")):
        spelling = _SPELLINGS.get(name) or re.escape(name.lower().replace("-", " "))
        if any(re.search(rf"\b(?:{spelling})(?![\w.])", text) for text in (plain, short)):
            found.append(name)
    return found


def spdx_name(statement: str) -> str | None:
    """The one licence that the statement amounts to, as catalogues name it."""
    try:
        name = str(canonicalize_license_expression(statement.strip().removesuffix(".")))
    except InvalidLicenseExpression:
        names = standard_licences(statement)
        return names[0] if len(names) == 1 else None
    return None if " " in name or name.startswith("LicenseRef") else name


def lacks_text(statement: str) -> bool:
    """Whether it only names a licence that is not here. Other statements are terms themselves."""
    names_one = spdx_name(statement) or re.search(
        r"\b(CC[ -]BY|[AL]?GPL|GNU|Apache|Creative Commons)", statement
    )
    return bool(names_one) and not standard_licences(statement)


def licence_text(name: str, *, holders: str = "", year: str = "") -> str:
    """MIT's and BSD's open with a copyright line, which `holders` fills in."""
    text = (TEXTS / f"{name}.txt").read_text(encoding="utf-8")
    blank = r"(?<=Copyright \(c\) )<year> <(owner|copyright holders)>"
    return re.sub(blank, lambda _: f"{year} {holders}", text, count=1) if holders else text
