"""Read a manuscript's sources for the files that they include and the numbers that they quote."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from posixpath import normpath

from firmfin.errors import InputError
from firmfin.projects.manuscript.macros import GROUP, OPTIONS, Macros, lines_of

_NOT_TYPESET = re.compile(
    r"\\verb\*?([^a-zA-Z\s]).*?\1|(?P<escape>\\[\\%])|%[^\n]*"
    r"|(?s:\\begin\{(verbatim\*?|comment|lstlisting|minted)\}.*?\\end\{\3\})"
    r"|(?s:\\iffalse\b.*?\\(?:else|fi)\b)|(?s:(?<=\\end\{document\}).*)"
)
RESULT = re.compile(rf"\\result{OPTIONS}" + r"\s*".join([GROUP] * 4))
_PICTURES = ("", ".pdf", ".png", ".jpg", ".jpeg", ".eps")
_SUFFIXES = {
    **dict.fromkeys(("input", "include", "subfile"), (".tex", "")),
    **dict.fromkeys(("includegraphics", "includepdf"), _PICTURES),
    **dict.fromkeys(("usepackage", "RequirePackage"), (".sty",)),
    **dict.fromkeys(("bibliography", "addbibresource"), (".bib", "")),
    **dict.fromkeys(("lstinputlisting", "verbatiminput"), ("",)),
    "documentclass": (".cls",),
    "bibliographystyle": (".bst",),
}
INCLUSION = re.compile(rf"\\({'|'.join(_SUFFIXES)})\*?{OPTIONS}\{{([^{{}}]*)\}}")
_ABBREVIATIONS = ("e.g", "i.e", "al", "vs", "cf", "p", "pp", "Fig", "Eq", "Col", "U.S", "U.K")
_SENTENCE_END = re.compile(
    "".join(rf"(?<!\b{re.escape(word)})" for word in _ABBREVIATIONS)
    + r"[.?!]\}*(?=\s|\\footnote)|\n\s*\n|\\item\b"
    r"|\\(?:begin|end|(?:sub)*section\*?|input)\{[^{}]*\}|\\maketitle"
)


@dataclass(frozen=True)
class Quote:
    r"""One use of \result. `key` is its study, variant, term and statistic."""

    key: tuple[str, ...]
    file: str
    line: int
    sentence: str
    options: str = ""


@dataclass
class Sources:
    """`files` are the author's own, by their paths from the project's root, the main one first.

    `generated` are those under reports/ that they include, as far as a run has written them.
    """

    root: Path
    files: list[str]
    quotes: list[Quote] = field(default_factory=list)
    generated: list[str] = field(default_factory=list)
    picture_folders: list[str] = field(default_factory=list)

    def resolve(self, command: str, name: str) -> str | None:
        """LaTeX looks in the project's root, and then beside the main file."""
        starts = ["", f"{Path(self.files[0]).parent}/"]
        within = ["", *(self.picture_folders if _SUFFIXES[command] is _PICTURES else ())]
        paths = (
            normpath(start + folder + name.strip().strip('"') + suffix)
            for suffix in _SUFFIXES[command]
            for folder in within
            for start in starts
        )
        inside = (path for path in paths if not path.startswith(("/", "..")))
        return next((path for path in inside if (self.root / path).is_file()), None)


def read_sources(main: str, root: Path) -> Sources:
    if not (root / main).is_file():
        raise InputError(f"manuscript: cannot find {main}. Paths start at the project's root.")
    sources, macros = Sources(root, [main]), Macros(reserved={*_SUFFIXES, "result"})
    texts = {}
    for file in sources.files:  # The list grows as it is walked.
        if Path(file).suffix not in (".tex", ".sty", ".cls") and file != main:
            continue
        text = texts[file] = macros.learn(_typeset(root / file))
        for folders in re.findall(rf"\\graphicspath\s*{GROUP}", text):
            sources.picture_folders += re.findall(r"\{([^{}]*)\}", folders)
        for command, _, names in INCLUSION.findall(macros.expand(text)):
            found = [path for name in names.split(",") if (path := sources.resolve(command, name))]
            sources.generated += [path for path in found if path.startswith("reports/")]
            # What a run writes is keyed by its jobs, and may not be there yet.
            own = (path for path in found if not path.startswith("reports/"))
            sources.files += [path for path in dict.fromkeys(own) if path not in sources.files]
    sources.quotes = [q for file, text in texts.items() for q in _quotes(file, macros.expand(text))]
    return sources


def _typeset(path: Path) -> str:
    """Without comments and verbatim text, but with every line where it was."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    return _NOT_TYPESET.sub(lambda found: found["escape"] or lines_of(found[0]), text)


def _quotes(file: str, text: str) -> Iterator[Quote]:
    masked = RESULT.sub(lambda found: "x" * len(found[0]), text)
    ends = list(_SENTENCE_END.finditer(masked))
    for found in RESULT.finditer(text):
        key = found.groups()[1:]
        # Only LaTeX can tell what a loop's variable or a parameter stands for.
        if not re.search(r"\\[a-zA-Z]|(?<!\\)#", "".join(key)):
            start = max((end.end() for end in ends if end.end() <= found.start()), default=0)
            after = next((end for end in ends if end.start() >= found.end()), None)
            stop = after.start() + len(after[0]) * (after[0][0] in ".?!") if after else len(text)
            line = 1 + text.count("\n", 0, found.start())
            yield Quote(key, file, line, " ".join(text[start:stop].split()), found[1] or "")
