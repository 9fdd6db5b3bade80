"""What a script's text says that it needs: the project's files, and installed packages."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from firmfin.errors import InputError

_R_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|#.*""")
_R_SOURCE = re.compile(r"""\b(?:sys\.)?source\(\s*(?:file\s*=\s*)?["']([^"']+)["']""")
_R_PACKAGE = re.compile(
    r"""\b(?:library|require|requireNamespace|loadNamespace)\(\s*["']?([\w.]+)|([\w.]+):::?\w"""
)
_STATA_DO = re.compile(r"""\b(?:do|run|include)[ \t]+(?:"([^"]+)"|([^\s,"]+))""")


@dataclass
class Needs:
    """`files` are paths from the project's root, the script's first."""

    files: list[str]
    packages: set[str] = field(default_factory=set)


def needs_of(script: str, root: Path, depends: list[str]) -> Needs:
    """Follows imports, R's `source` and Stata's `do`, from the script and from `depends`."""
    needs = Needs(list(dict.fromkeys([script, *depends])))
    folders = [(root / script).parent, root]
    for name in needs.files:  # The list grows as it is walked.
        path = root / name
        suffix = path.suffix.lower()
        found: list[Path] = []
        if suffix == ".py":
            for module, within in _imports(path, name):
                files = _module_files(module, [within] if within else folders)
                found += files
                if not (files or within or any((f / module[0]).is_dir() for f in folders)):
                    needs.packages.add(module[0])
        elif suffix == ".r":
            text = _R_COMMENT.sub(lambda match: match[1] or "", path.read_text(errors="replace"))
            found = [root / file for file in _R_SOURCE.findall(text)]
            needs.packages.update(map("".join, _R_PACKAGE.findall(text)))
        elif suffix == ".do":
            named = map("".join, _STATA_DO.findall(path.read_text(errors="replace")))
            found = [root / f"{file}{ending}" for file in named for ending in ("", ".do")]
        for file in found:
            if file.is_file() and file.is_relative_to(root) and ".." not in file.parts:
                relative = file.relative_to(root).as_posix()
                needs.files += [] if relative in needs.files else [relative]
    return needs


def _imports(path: Path, name: str) -> Iterator[tuple[list[str], Path | None]]:
    """Each module's dotted parts and, for a relative import, the folder that it starts from."""
    try:
        tree = ast.parse(path.read_bytes(), name)
    except SyntaxError as error:
        raise InputError(f"{name}, line {error.lineno}: {error.msg}.") from None
    except ValueError:
        raise InputError(f"{name} is not Python text. Save it again as UTF-8.") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            within = path.parents[node.level - 1] if 0 < node.level < len(path.parts) else None
            base = node.module.split(".") if node.module else []
            yield from (([*base, alias.name], within) for alias in node.names)
        elif isinstance(node, ast.Call) and node.args:
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            module = getattr(node.args[0], "value", None)
            if called in ("import_module", "__import__") and isinstance(module, str) and module:
                yield module.split("."), None


def _module_files(parts: list[str], folders: list[Path]) -> list[Path]:
    """The files that importing `parts` runs, from the first folder that has any."""
    for folder in folders:
        stems = [folder.joinpath(*parts[:count]) for count in range(1, len(parts) + 1)]
        files = [p for stem in stems for p in (stem / "__init__.py", Path(f"{stem}.py"))]
        if found := [path for path in files if path.is_file()]:
            return found
    return []
