"""Compile a manuscript with its bibliography, and tell its errors by file and line."""

import os
import re
import shutil
import subprocess
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from posixpath import normpath

from firmfin.errors import FirmfinWarning, InputError
from firmfin.reporting.pdf import latex_engine

MOST_PASSES = 6
INSTALL = "Install TeX Live (on Debian or Ubuntu, texlive-latex-recommended) or MacTeX."
_PROGRAM = re.compile(r"^%\s*!TeX\s+(?:TS-)?program\s*=\s*((?:pdf|xe|lua)latex)", re.I | re.M)
_PLACED_ERROR = re.compile(r"^(?:\./)?([^\n:]+):(\d+): (.*(?:\n\(.*)*)", re.MULTILINE)
_UNRESOLVED = re.compile(r"Warning: ((?:Reference|Citation) .*?) on page \S+ undefined")
_BYPRODUCTS = (".aux", ".toc", ".out", ".lof", ".lot", ".bcf", ".xml")
# Without this, the PDF's identifier would depend on the folder.
_SAME_BYTES = r"\ifdefined\pdftrailerid\pdftrailerid{}\pdfsuppressptexinfo=-1 \fi"


@dataclass(frozen=True)
class Compiled:
    """`opened` are the files under the root that LaTeX and BibTeX read."""

    pdf: bytes
    bibliography: bytes | None
    opened: list[str]


def engine_for(main: Path) -> str | None:
    """The engine that the main file asks for, or any that is installed."""
    text = main.read_text(errors="replace")
    if asked := _PROGRAM.search(text):
        engines = [asked[1].lower()]
    elif re.search(r"^[^%\n]*\\usepackage.*\b(fontspec|unicode-math)\b", text, re.MULTILINE):
        engines = ["xelatex", "lualatex"]
    else:
        return latex_engine()
    return next(filter(shutil.which, engines), None)


def compile_manuscript(main: str, engine: str, root: Path, build: str) -> Compiled:
    """Runs in `root` with shell escape off, and writes only to `build`, a folder inside it."""
    return _Compiler(main, engine, root, build).compile()


class _Compiler:
    def __init__(self, main: str, engine: str, root: Path, build: str) -> None:
        self.main, self.engine, self.root, self.build = main, engine, root, build
        self.stem = re.sub(r"[^\w.-]", "_", Path(main).stem, flags=re.ASCII)

    def compile(self) -> Compiled:
        (self.root / self.build).mkdir(parents=True, exist_ok=True)
        before = self._state()
        read_by_bibtex: list[str] = []
        for number in range(MOST_PASSES):
            log = self._latex()
            read_by_bibtex += self._bibliography() if number == 0 else []
            before, earlier = self._state(), before
            if before == earlier:
                break
        else:
            _warn(f"its references still moved after {MOST_PASSES} passes.")
        if not self._made("pdf").is_file():
            raise InputError(f"{self.main} typesets no page. Check its body.")
        if unresolved := list(dict.fromkeys(_UNRESOLVED.findall(log))):
            _warn(f"undefined: {', '.join(unresolved)}.")
        recorded = re.findall(r"^INPUT (.*)", self._text("fls"), re.MULTILINE)
        return Compiled(
            self._made("pdf").read_bytes(),
            self._made("bbl").read_bytes() if self._made("bbl").is_file() else None,
            sorted(set(self._own([*recorded, *read_by_bibtex]))),
        )

    def _made(self, suffix: str) -> Path:
        return self.root / self.build / f"{self.stem}.{suffix}"

    def _text(self, suffix: str) -> str:
        path = self._made(suffix)
        return path.read_text(errors="replace") if path.is_file() else ""

    def _state(self) -> dict[Path, bytes]:
        """What one pass leaves for the next."""
        files = (self.root / self.build).rglob("*")
        return {p: p.read_bytes() for p in files if p.suffix in (*_BYPRODUCTS, ".bbl")}

    def _own(self, names: list[str]) -> Iterator[str]:
        for name in map(normpath, names):
            is_outside = name.startswith(("/", "..", f"{self.build}/"))
            if not (is_outside or name.endswith(_BYPRODUCTS)) and (self.root / name).is_file():
                yield name

    def _run(self, *command: str) -> subprocess.CompletedProcess[str]:
        beside = Path(self.main).parent.as_posix()
        searched = {
            name: os.pathsep.join([".", beside, os.environ.get(name, "")])
            for name in ("TEXINPUTS", "BIBINPUTS", "BSTINPUTS")
        }
        return subprocess.run(
            command,
            cwd=self.root,
            env=os.environ | searched | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "10000"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )

    def _latex(self) -> str:
        options = ["-interaction=nonstopmode", "-halt-on-error", "-file-line-error", "-recorder"]
        options += ["-no-shell-escape", f"-output-directory={self.build}", f"-jobname={self.stem}"]
        while True:
            done = self._run(self.engine, *options, rf"{_SAME_BYTES}\input{{./{self.main}}}")
            # \include{paper/intro} writes paper/intro.aux, but makes no folder for it.
            blocked = re.search(r"I can't write on file `\"?([^.'/][^']*)/[^/']*\.aux", done.stdout)
            folder = self.root / self.build / blocked[1] if blocked else None
            if folder is None or folder.exists() or ".." in folder.parts:
                break
            folder.mkdir(parents=True)
        if done.returncode:
            print(*done.stdout.splitlines()[-30:], sep="\n")
            raise InputError(_first_error(done.stdout, self.main))
        return self._text("log")

    def _bibliography(self) -> list[str]:
        """Run BibTeX or Biber if the first pass asks for one, and give the files that it read."""
        notes = "".join(text.decode(errors="replace") for text in self._state().values())
        program = "biber" if self._made("bcf").is_file() else "bibtex"
        if program == "bibtex" and not (r"\bibdata{" in notes and r"\citation{" in notes):
            return []
        if not shutil.which(program):
            raise InputError(f"The bibliography of {self.main} needs {program}. Install it.")
        if (done := self._run(program, f"{self.build}/{self.stem}")).returncode:
            complaints = r"^(?:.*(?:---line \d+ of file|ERROR - )|I couldn't|I found no).*"
            lines = re.findall(complaints, done.stdout, re.MULTILINE) or [done.stdout[-300:]]
            raise InputError("\n  ".join([f"{program} failed.", *lines[:3]]))
        pattern = r"(?:Database file #\d+|The style file): (.*)|data source '(.*)'"
        names = ["".join(found) for found in re.findall(pattern, self._text("blg"))]
        return [*names, *(f"{Path(self.main).parent}/{name}" for name in names)]


def _first_error(output: str, main: str) -> str:
    placed = _PLACED_ERROR.search(output)
    # A missing file is announced with no place; the emergency stop that follows has one.
    unplaced = re.search(r"^! (.*)", output[: placed.start()] if placed else output, re.MULTILINE)
    message = unplaced[1] if unplaced else placed[3] if placed else "LaTeX stopped."
    message = re.sub(r"\s*\n\([\w ]+\)\s*", " ", message).removeprefix("LaTeX Error: ")
    context = re.search(r"^l\.\d+ (.+)", output, re.MULTILINE)
    place = f"{placed[1]}, line {placed[2]}" if placed else main
    advice = " Install that package." if re.search(r"\.(sty|cls)' not found", message) else ""
    return f"{place}: {message}{advice}" + (f"\n  {context[1].strip()}" if context else "")


def _warn(problem: str) -> None:
    warnings.warn(f"In the manuscript, {problem}", FirmfinWarning, stacklevel=1)
