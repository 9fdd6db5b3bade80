"""What would tell of the author's machine: its folders, its user's name and its host name."""

import getpass
import json
import re
import socket
import sys
from collections.abc import Iterable
from pathlib import Path

import markupsafe

from firmfin.escaping import latex_text
from firmfin.imports import PACKAGE_FOLDER
from firmfin.pipeline.files import RAW

# A work folder may have been run elsewhere, or on a cluster's nodes, so messages lose any folder.
_WORD = r"[^\s/\"<>|,;:()\\]+"
_FOLDER_NAME = rf"{_WORD}(?:(?<![.'])(?<!\.\w{{3}}) {_WORD}){{0,4}}"  # It may hold spaces.
_ANY_FOLDER = re.compile(rf"(?<![^\s'\"(\[=,])(?:file://|HOME|\.\.)?/(?:{_FOLDER_NAME}/)+(?=[\w.])")
# Stata's log opens with these lines; the holder's institution stands under the name.
_LICENSEE = re.compile(r"^ *(Serial number|Licensed to):.*\n(?: {10,}\S.*\n)?", re.MULTILINE)
_NAMING_NOBODY = {"root", "localhost", "/", "/usr", "/usr/local", "/tmp"}


class Machine:
    """`folders` has, for each way of writing a folder, what stands in its place."""

    def __init__(self, workdir: Path, data_folders: Iterable[Path] = ()) -> None:
        own = {Path.home(): "HOME", **dict.fromkeys(data_folders, str(RAW)), workdir: "."}
        others = {Path(sys.base_prefix): "PYTHON", Path(sys.prefix): "PYTHON"}
        others |= {path: "/".join([".."] * n) for n, path in enumerate(workdir.parents, start=1)}
        if not PACKAGE_FOLDER.is_relative_to(workdir):
            others[PACKAGE_FOLDER] = "firmfin"
        self.folders = {
            spelling: stand_in
            for path, stand_in in (others | own).items()
            for spelling in _spellings(path)
            if path in own or len(path.parts) > 2
        }
        # A short path, such as /data, may be in an author's file by chance.
        self.telling = [text for path in own if len(path.parts) > 2 for text in _spellings(path)]
        self._folder, self._telling = _any_of(self.folders), _any_of(self.telling)
        host = socket.gethostname()
        names = {_user(): "USER", host: "HOST", host.partition(".")[0]: "HOST"}
        self.names = {
            name: word for name, word in names.items() if name not in {"", *_NAMING_NOBODY}
        }

    def without_folders(self, text: str) -> str:
        """Paths in the work folder become relative to it."""

        def stand_in(match: re.Match[str]) -> str:
            return (self.folders[match[1]] + match[2]).removeprefix("./")

        return self._folder.sub(stand_in, text)

    def without_paths(self, text: str) -> str:
        return _ANY_FOLDER.sub(".../", self.without_folders(text))

    def message(self, text: str) -> str:
        """For logs and warnings. In a table, a word that equals the user's name may be data."""
        text = _LICENSEE.sub("", self.without_paths(text))
        for name in sorted(self.names, key=len, reverse=True):
            text = re.sub(rf"(?<!\w)(?<!\w/){re.escape(name)}(?![\w/])", self.names[name], text)
        return text

    def folders_in(self, text: str) -> list[re.Match[str]]:
        """Mentions of the work folder, a data folder or the home folder."""
        return list(self._telling.finditer(text)) if any(t in text for t in self.telling) else []


def _spellings(path: Path) -> list[str]:
    """As it stands in plain text, JSON, Python's messages, HTML, CSV and LaTeX."""
    found = []
    for text in {str(path), str(path.resolve())} - _NAMING_NOBODY:
        quoted = (json.dumps(text), json.dumps(text, ensure_ascii=False), repr(text))
        found += [text, *(spelling[1:-1] for spelling in quoted), str(markupsafe.escape(text))]
        found += [text.replace('"', '""'), latex_text(text)]
    return sorted(set(found))


def _any_of(folders: Iterable[str]) -> re.Pattern[str]:
    """Whole folders only, the deepest first, with the slash that follows."""
    choices = "|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?:(?<=\\n)|(?<![\w.~-]))({choices})(?![\w-])(/?)")


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return ""
