"""How a rebuilt table is compared with the archived one, in each of its formats.

The CSV files decide whether the numbers agree. Every other format must then show the same as the
rebuilt one, except where a value moved in the CSV file and each side shows its own, rounded.
"""

import csv
import html
import io
import math
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest

from firmfin.archive.allowances import SIMULATED_RELATIVE

RELATIVE, ABSOLUTE = 1e-6, 1e-9
_NUMBER = r"[<-]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[*×†]+|[^\W\d_]+|\S")
# Widths follow the number of digits.
_LATEX_LAYOUT = re.compile(r"\\hspace\*\{[^}]*\}|\\setlength\{[^}]*\}\{[^}]*\}|p\{[\d.]+em\}")
_LATEX_SIGNS = {r"\textless{}": "<", r"{\times}": "×", r"\times": "×", "{,}": ","}
_LATEX_NUMBER = re.compile(r"\\firmfinnumber\{(.*?)\}\{([^{}]*)\}(\{.*)%$", re.MULTILINE)


@dataclass
class Agreement:
    """Of a table's values. `moved` has the archived and rebuilt ones that differ, but agree."""

    numbers: int = 0
    problems: list[str] = field(default_factory=list)
    moved: list[tuple[float, float]] = field(default_factory=list)
    is_simulated: bool = False

    def compare(self, place: str, old: str, new: str, allowance: float = 0.0) -> None:
        try:
            values = float(old), float(new)
        except ValueError:
            close = False
        else:
            self.numbers += 1
            close = math.isclose(*values, rel_tol=RELATIVE, abs_tol=max(allowance, ABSOLUTE))
            self.moved += [values] if close and old != new else []
        if not (close or old == new):
            self.problems.append(f"{place}: archived {old!r}, rebuilt {new!r}")

    def explains(self, old: str, new: str) -> bool:
        return any(_shows(old, was) and _shows(new, now) for was, now in self.moved)


def csv_rows(content: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content.decode(errors="replace"), newline="")))


def compare_rows(
    archived: list[list[str]], rebuilt: list[list[str]], allowances: Mapping[str, float]
) -> Agreement:
    """`allowances` are by "row,column", counted from 1."""
    if [len(row) for row in archived] != [len(row) for row in rebuilt]:
        return Agreement(problems=["the rebuilt table has another shape"])
    found = Agreement(is_simulated=bool(allowances))
    for row, (old_row, new_row) in enumerate(zip(archived, rebuilt, strict=True), start=1):
        for column, (old, new) in enumerate(zip(old_row, new_row, strict=True), start=1):
            allowance = allowances.get(f"{row},{column}", 0.0)
            found.compare(f"row {row}, column {column}", old, new, allowance)
    return found


def shown_text(content: bytes, suffix: str) -> str:
    """What a file shows, with each number in one piece. A table's notes follow a form feed."""
    if suffix == "docx":
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as document:
                content = document.read("word/document.xml")
        except (zipfile.BadZipFile, KeyError):
            return "(no Word document)"
    text = content.decode(errors="replace")
    if suffix == "tex":
        text = _LATEX_LAYOUT.sub("", text.replace(r"\textit{Notes:}", "\f"))
        for latex, sign in _LATEX_SIGNS.items():
            text = text.replace(latex, sign)
        text = re.sub(r"&(?=[.e)])|\\textsuperscript|[${}^]", "", text)
    elif suffix != "pdf":
        text = re.sub(r'<p class="notes">|(?<=>)Notes: ?(?=</w:t>)', "\f", text)
        text = re.sub(r"<style>.*?</style>|</?span[^>]*>", "", text, flags=re.DOTALL)
        text = html.unescape(re.sub(r"<[^>]*>", " ", text))
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"(?<=\d) ?× ?10(?=-?\d)", "e", text)


def compare_shown(archived: str, rebuilt: str, values: Agreement) -> list[str]:
    """The first place where the texts differ by more than `values` accounts for."""
    if archived == rebuilt:
        return []
    is_tipped = values.is_simulated and bool(values.moved)
    parts = zip_longest(archived.split("\f"), rebuilt.split("\f"), fillvalue="")
    for in_notes, texts in enumerate(parts):
        # Stars and the marks of a miss follow simulated values.
        old_tokens, new_tokens = (
            [token for token in _TOKEN.findall(text) if not (is_tipped and token[0] in "*×†")]
            for text in texts
        )
        for old, new in zip_longest(old_tokens, new_tokens, fillvalue="nothing"):
            is_loose = bool(in_notes) and values.is_simulated
            if not (old == new or values.explains(old, new) or _near(old, new, is_loose)):
                return [f"it shows {old!r} where the rebuilt one shows {new!r}"]
    return []


def compare_quoted(archived: str, rebuilt: str, *, is_whole: bool) -> tuple[Agreement, int]:
    """The numbers of reports/numbers.tex, and how many had no rebuilt one to compare with."""
    old, new = (
        {key: (value, rest) for key, value, rest in _LATEX_NUMBER.findall(text)}
        for text in (archived, rebuilt)
    )
    found = Agreement()
    if len({_LATEX_NUMBER.sub("", text).strip() for text in (archived, rebuilt)}) > 1:
        found.problems.append("its commands are not those that the code writes")
    if not is_whole:  # A study without its data is passed over, or runs on a stand-in.
        new = {
            key: entry
            for key, entry in new.items()
            if "synthetic" not in entry[1] or "synthetic" in old.get(key, ("", ""))[1]
        }
    for key in {**old, **new} if is_whole else new:
        (was, shown_then), (now, shown_now) = (side.get(key, ("absent", "")) for side in (old, new))
        one = Agreement()
        one.compare(key, was, now)
        before, after = (
            shown_text(text.replace("}{", " ").encode(), "tex") for text in (shown_then, shown_now)
        )
        found.problems += one.problems or [f"{key}: {p}" for p in compare_shown(before, after, one)]
        found.numbers += one.numbers
        found.moved += one.moved
    return found, 0 if is_whole else len(old.keys() - new.keys())


def compare_pages(archived: str, rebuilt: str, moved: Sequence[tuple[float, float]]) -> list[str]:
    """Two PDFs' numbers with decimals, in any order: dates and page breaks may differ."""
    old, new = (
        Counter(
            token for token in re.findall(_NUMBER, shown_text(text.encode(), "pdf")) if "." in token
        )
        for text in (archived, rebuilt)
    )
    return [
        f"it shows {token}, which the rebuilt one does not"
        for token in old - new
        if not any(_shows(token, was) for was, _ in moved)
    ]


def _parsed(token: str) -> tuple[float, float] | None:
    """A printed number's value, and the unit of its last digit."""
    if not re.fullmatch(_NUMBER, token):
        return None
    number = Decimal(token.lstrip("<").replace(",", ""))
    return float(number), float(
        Decimal(1).scaleb(max(min(int(number.as_tuple().exponent), 300), -300))
    )


def _shows(token: str, value: float) -> bool:
    if not (parsed := _parsed(token)):
        return False
    number, unit = parsed
    return value < number if token.startswith("<") else abs(number - value) <= unit / 2 * (1 + 1e-9)


def _near(old: str, new: str, is_loose: bool) -> bool:
    """Both are rounding noise or, in the notes of a simulation, within its allowance."""
    if not ((was := _parsed(old)) and (now := _parsed(new))):
        return False
    if is_loose:
        return abs(was[0] - now[0]) <= SIMULATED_RELATIVE * abs(was[0]) + was[1] * (1 + 1e-9)
    return "e" in old + new and max(abs(was[0]), abs(now[0])) < ABSOLUTE
