"""A manuscript's files in one folder, with their paths rewritten, for Overleaf or a journal."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from firmfin.projects.manuscript.sources import INCLUSION, Sources

_REWRITTEN = (".tex", ".sty", ".cls")


def flat_files(sources: Sources, paths: Sequence[str]) -> dict[str, bytes]:
    """The content of each of `paths` by its flat name. The first keeps its own."""
    names = _flat_names(paths)

    def included(found: re.Match[str]) -> str:
        flat = []
        for name in found[3].split(","):
            path = sources.resolve(found[1], name)
            suffix = (
                "" if not path or name.strip().endswith(Path(path).suffix) else Path(path).suffix
            )
            flat.append(names[path].removesuffix(suffix) if path in names else name)
        return found[0][: found.start(3) - found.start()] + ",".join(flat) + "}"

    # What is left of a folder's name stands in the author's own commands, or in \graphicspath.
    folders = {str(PurePosixPath(path).parent) for path in paths} - {"."}
    folders |= {folder.removeprefix(f"{PurePosixPath(paths[0]).parent}/") for folder in folders}
    any_folder = "|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "(?!)"
    in_path = re.compile(rf"(?<=\{{)(?:\./)?(?:{any_folder})(?=/[^/{{}}]*\}})")
    as_command = re.compile(rf"(\\(?:newcommand|def)\W*\\[a-zA-Z]+\}}?\{{)(?:{any_folder})(?=\}})")
    files = {}
    for path, name in names.items():
        content = (sources.root / path).read_bytes()
        if path.endswith(_REWRITTEN):
            text = INCLUSION.sub(included, content.decode(errors="surrogateescape"))
            text = in_path.sub(".", as_command.sub(r"\1.", text))
            content = text.encode(errors="surrogateescape")
        files[name] = content
    return files


def _flat_names(paths: Sequence[str]) -> dict[str, str]:
    """Of files with one name, a generated one keeps it, since commands may build its path."""
    ranked = sorted(paths, key=lambda path: (path != paths[0], not path.startswith("reports/")))
    taken: Counter[str] = Counter()
    names = {}
    for path in dict.fromkeys(ranked):
        name = PurePosixPath(path).name
        folder = "-".join(PurePosixPath(path).parent.parts) or "root"
        names[path] = f"{folder}-{name}" if taken[name.casefold()] else name
        taken[name.casefold()] += 1
    return names
