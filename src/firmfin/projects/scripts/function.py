"""Call a user's Python function, and report its failure in the user's own terms."""

import contextlib
import inspect
import os
import random
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from firmfin.errors import FirmfinError, FirmfinWarning, InputError, unknown_name

# Folders inside a project that hold installed code, not the author's.
_INSTALLED = {"site-packages", "__pycache__", ".venv", "firmfin"}
_opened: list[set[str]] = []


class _FreshLoader(SourceFileLoader):
    """Python trusts its cached bytecode when a file's date and size are unchanged. We do not."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _ProjectFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin and spec.origin.endswith(".py") and _own_file(spec.origin):
            spec.loader = _FreshLoader(name, spec.origin)
            return spec
        return None


def call_function(script: Mapping[str, Any], arguments: Mapping[str, Any]) -> Any:
    """Run in the project's root. A function with a `seed` parameter gets the job's seed."""
    with _project_imports(script), _watching_files(script["files"]), _reporting(script["file"]):
        random.seed(script["seed"])
        np.random.seed(script["seed"])  # noqa: NPY002
        function = _load(script["file"], script["function"])
        signature = inspect.signature(function)
        given = {"seed": script["seed"]} if "seed" in signature.parameters else {}
        given |= {**arguments, **script["options"]}
        try:
            signature.bind(**given)
        except TypeError as error:
            raise InputError(
                f"{script['file']}: {script['function']}{signature} cannot be called with "
                f"{', '.join(given) or 'nothing'}: {error}. Match its parameters to the config."
            ) from None
        return function(**given)


def _load(file: str, name: str) -> Callable[..., Any]:
    dotted, path = ".".join(Path(file).with_suffix("").parts), str(Path(file).absolute())
    spec = spec_from_file_location(dotted, path, loader=_FreshLoader(dotted, path))
    assert spec and spec.loader
    module = module_from_spec(spec)
    sys.modules.setdefault(dotted, module)
    spec.loader.exec_module(module)
    if not callable(function := getattr(module, name, None)):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"{file}: {unknown_name('function', name, defined)}")
    return function


def _own_file(path: str) -> str | None:
    """Its path from the project's root, if it is one of the project's own files."""
    whole, root = Path(os.path.abspath(path)), Path.cwd()  # noqa: PTH100
    if not whole.is_relative_to(root) or whole.is_relative_to(sys.prefix):
        return None
    relative = whole.relative_to(root)
    is_hidden = any(part in _INSTALLED or part.startswith(".") for part in relative.parts)
    return None if is_hidden else relative.as_posix()


@contextlib.contextmanager
def _project_imports(script: Mapping[str, Any]) -> Iterator[None]:
    folders = [Path(script["file"]).parent, Path()]
    # A helper called utils.py or statistics.py must win over a module that we happen to have.
    names = {Path(f).stem for f in script["files"] if Path(f).parent in folders and f[-3:] == ".py"}
    shadowed = {name: sys.modules.pop(name) for name in names & sys.modules.keys()}
    # Changed in place, since a library that the script imports may add to either list.
    searched, finder = [str(folder.absolute()) for folder in folders], _ProjectFinder()
    sys.path[:0] = searched
    sys.meta_path.insert(0, finder)
    try:
        with contextlib.chdir(Path.cwd()):  # Back to the root, if the script leaves it.
            yield
    finally:
        sys.path[:] = [folder for folder in sys.path if folder not in searched]
        sys.meta_path.remove(finder)
        for name, module in list(sys.modules.items()):
            if isinstance(getattr(module, "__loader__", None), _FreshLoader):
                del sys.modules[name]
        sys.modules.update(shadowed)


def _note_opened(event: str, arguments: tuple[Any, ...]) -> None:
    is_path = event == "open" and _opened and isinstance(arguments[0], str | Path)
    if is_path and arguments[2] & os.O_ACCMODE == os.O_RDONLY:
        _opened[-1].add(os.path.abspath(arguments[0]))  # noqa: PTH100


@contextlib.contextmanager
def _watching_files(declared: Sequence[str]) -> Iterator[None]:
    """A file that the job is not keyed on would leave it stale, and data might be private."""
    sys.addaudithook(_note_opened)
    _opened.append(set())
    try:
        yield
    finally:
        opened = _opened.pop()
    own = {name for path in opened if Path(path).is_file() and (name := _own_file(path))}
    for name in sorted(own - set(declared)):
        if name.startswith("data/"):
            raise InputError(
                f"{declared[0]} reads {name} itself, so a change in it would go unseen. "
                "Name it under `inputs` or `depends`."
            )
        message = f"{declared[0]} reads {name}. List it in `depends`, so that an edit is noticed."
        warnings.warn(message, FirmfinWarning, stacklevel=1)


@contextlib.contextmanager
def _reporting(file: str) -> Iterator[None]:
    root = Path.cwd()
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        except (Exception, SystemExit) as error:
            os.chdir(root)
            raise _in_users_terms(error, file) from None
    for warning in caught:
        # Non-convergence inside a user's statsmodels call must reach the report too.
        is_grave = "Convergence" in warning.category.__name__ or _own_file(warning.filename)
        if is_grave and not issubclass(warning.category, FirmfinWarning | DeprecationWarning):
            warnings.warn(f"{file}: {warning.message}", FirmfinWarning, stacklevel=1)
        else:
            warnings.warn(warning.message, warning.category, stacklevel=1)


def _in_users_terms(error: BaseException, file: str) -> BaseException:
    frames = [
        f"{name}, line {frame.lineno}, in {frame.name}: {frame.line}"
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).is_file() and (name := _own_file(frame.filename))
    ]
    if isinstance(error, MemoryError) or (isinstance(error, FirmfinError) and not frames):
        return error
    what = str(error) if isinstance(error, FirmfinError) else f"{type(error).__name__}: {error}"
    return InputError("\n  ".join([what, *(frames[-8:] or [file])]))
