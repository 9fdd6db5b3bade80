"""Go through the files that a reader of an archive sees, beside those of a rerun."""

import re
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from firmfin.archive.comparison import (
    Agreement,
    compare_pages,
    compare_quoted,
    compare_rows,
    compare_shown,
    csv_rows,
    shown_text,
)
from firmfin.archive.machine import Machine
from firmfin.archive.traces import cleaned_result, pdf_text
from firmfin.pipeline.files import REPORTS
from firmfin.tasks.slugs import slug

SCORECARD, REPORT, NUMBERS, MANUSCRIPT = (
    f"{REPORTS}/{name}" for name in ("scorecard.csv", "index.html", "numbers.tex", "manuscript.pdf")
)
SHOWN_AS = ("tex", "html", "docx")
_EXHIBIT = re.compile(rb'<figure class="exhibit" id="([^"]*)">(.*?)</figure>', re.DOTALL)


class Findings:
    """`problems` are disagreements, and `remarks` say what else was or was not compared."""

    def __init__(self, package: zipfile.ZipFile, folder: Path, omitted: Collection[str]) -> None:
        self.package, self.folder, self.omitted = package, folder, omitted
        self.archived, self.machine = set(package.namelist()), Machine(folder)
        self.numbers = 0
        self.problems: list[str] = []
        self.remarks: list[str] = []
        self.moved: list[tuple[float, float]] = []

    def _both(self, file: str) -> tuple[bytes, bytes] | None:
        """The rebuilt file is cleaned as the archived one was."""
        path = self.folder / file
        is_rebuilt = path.resolve().is_relative_to(self.folder) and path.is_file()
        if file in self.omitted or not (file in self.archived or is_rebuilt):
            return None
        if not (file in self.archived and is_rebuilt):
            side = "archive" if is_rebuilt else "rerun"
            self.problems.append(f"{file}: the {side} does not have it")
            return None
        rebuilt = cleaned_result(path, self.machine)
        return self.package.read(file), rebuilt if isinstance(rebuilt, bytes) else path.read_bytes()

    def _count(self, file: str, values: Agreement) -> None:
        self.numbers += values.numbers
        self.moved += values.moved
        self.problems += [f"{file}: {problem}" for problem in values.problems]

    def compare_tables(self, tables: Mapping[str, Any]) -> None:
        old_report, new_report = (
            dict(_EXHIBIT.findall(x)) for x in self._both(REPORT) or (b"", b"")
        )
        shown_files = 0
        for file, table in tables.items():
            if not (both := self._both(file)):
                continue
            values = compare_rows(csv_rows(both[0]), csv_rows(both[1]), table["allowances"])
            self._count(file, values)
            if values.problems:  # The other formats would only repeat them.
                continue
            names = (f"{file.removesuffix('.csv')}.{suffix}" for suffix in SHOWN_AS)
            shown = [(name, name.rpartition(".")[2], self._both(name)) for name in names]
            section = slug(table["analysis"])
            for anchor in (f"{section}-{PurePosixPath(file).stem}".encode(), section.encode()):
                if anchor in new_report:
                    pair = old_report.get(anchor, b""), new_report[anchor]
                    shown.append((f"{REPORT}#{anchor.decode()}", "html", pair))
                    break
            for name, suffix, contents in shown:
                if contents:
                    shown_files += not name.startswith(f"{REPORT}#")
                    old, new = (shown_text(content, suffix) for content in contents)
                    self.problems += [f"{name}: {p}" for p in compare_shown(old, new, values)]
        self.remarks.append(f"So do their {shown_files} files in other formats, and {REPORT}.")

    def compare_scorecard(self, tables: Mapping[str, Any]) -> None:
        """On another processor a simulated number near its tolerance may change verdict."""
        exact = [table for table in tables.values() if not table["allowances"]]
        wanted = {(table["analysis"], name) for table in exact for name in table["printed_tables"]}
        if both := self._both(SCORECARD):
            old, new = ([r for r in csv_rows(text) if tuple(r[:2]) in wanted] for text in both)
            self._count(SCORECARD, compare_rows(old, new, {}))

    def compare_manuscript(self, *, is_whole: bool) -> None:
        if both := self._both(NUMBERS):
            old, new = (content.decode(errors="replace") for content in both)
            values, left = compare_quoted(old, new, is_whole=is_whole)
            self.moved += values.moved
            self.problems += [f"{NUMBERS}: {problem}" for problem in values.problems]
            if values.numbers:
                self.remarks.append(
                    f"So do {values.numbers:,} numbers that a manuscript can quote."
                )
            if left:
                self.remarks.append(f"Not compared: {left:,} in {NUMBERS} that need withheld data.")
        if MANUSCRIPT not in self.archived:
            return
        if not is_whole:
            self.remarks.append(f"Not compared: {MANUSCRIPT}, which needs withheld data.")
            return
        rebuilt = self.folder / MANUSCRIPT
        if not (rebuilt.is_file() and (pages := pdf_text(rebuilt.read_bytes())) is not None):
            self.remarks.append(f"Not compared: {MANUSCRIPT}, which needs LaTeX and pdftotext.")
            return
        archived = pdf_text(self.package.read(MANUSCRIPT)) or ""
        self.problems += [f"{MANUSCRIPT}: {p}" for p in compare_pages(archived, pages, self.moved)]
        self.remarks.append(f"So do the decimals printed in {MANUSCRIPT}.")
