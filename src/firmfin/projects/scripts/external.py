"""Run an R script, a do-file or any command in a scratch folder with in/ and out/.

The folder holds a copy of the script and of the files that it declares, and nothing else of the
project. So a script cannot come to depend on a file that its job is not keyed on.
"""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from firmfin.data.reading import read_table
from firmfin.errors import FirmfinWarning, InputError
from firmfin.projects.scripts.interpreters import R_DRIVER, default_command

SCRATCH = Path("data/derived/scratch")
_R_MESSAGE = re.compile(r"^firmfin (error|warning): (.*?)\nfirmfin end$", re.MULTILINE | re.DOTALL)
_STATA_ERROR = re.compile(r"^r\((\d+)\);\s*$", re.MULTILINE)


@contextlib.contextmanager
def run_program(script: Mapping[str, Any], inputs: Mapping[str, pd.DataFrame]) -> Iterator[Path]:
    """Gives the folder out/, once the script has ended well."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="script-", dir=SCRATCH) as name:
        folder = Path(name).absolute()
        _fill(folder, script, inputs)
        seeds = {"FIRMFIN_SEED": str(script["seed"]), "PYTHONHASHSEED": "0"}
        done = subprocess.run(
            _command(script),
            cwd=folder,
            env=os.environ | seeds | {"MPLBACKEND": "agg", "SOURCE_DATE_EPOCH": "0"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        stata_log = folder / f"{Path(script['file']).stem}.log"
        printed = done.stdout + (stata_log.read_bytes() if stata_log.is_file() else b"")
        output = printed.decode(errors="replace").replace(f"{folder}/", "")
        print(_R_MESSAGE.sub(r"\1: \2", output), flush=True)
        _check_ending(script, done.returncode, output)
        yield folder / "out"


def read_output(out: Path, stem: str, script: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    found = sorted(out.glob(f"{stem}.*"))
    if len(found) != 1:
        wrote = ", ".join(f"out/{path.name}" for path in sorted(out.iterdir())) or "nothing"
        raise InputError(
            f"{script['file']} must write one file out/{stem}.csv, .dta or .parquet, but wrote "
            f"{wrote}. Its log may say why."
        )
    try:
        return read_table(found[0], **options)
    except InputError as error:
        raise InputError(f"{script['file']}: {error}".replace(f"{out.parent}/", "")) from None


def _fill(folder: Path, script: Mapping[str, Any], inputs: Mapping[str, pd.DataFrame]) -> None:
    for part in ("in", "out"):
        (folder / part).mkdir()
    for name in script["files"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(name, folder / name)
    if script["language"] == "stata":
        copy = folder / script["file"]
        text = copy.read_bytes().removeprefix(b"\xef\xbb\xbf")
        copy.unlink()
        copy.write_bytes(f"set seed {script['seed']}\n".encode() + text + b"\n")
    (folder / "in/options.json").write_text(json.dumps(script["options"]), encoding="utf-8")
    for name, frame in inputs.items():
        _write(frame, folder / "in" / f"{name}.{script['exchange']}")


def _write(frame: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".parquet":
        frame.to_parquet(path, index=False)
        return
    # Stata would read True as text, and neither format has periods.
    flags = dict.fromkeys(frame.select_dtypes(["bool", "boolean"]), "Int8")
    periods = {name: "str" for name in frame if isinstance(frame[name].dtype, pd.PeriodDtype)}
    frame = frame.astype(flags | periods)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
        return
    texts = frame.select_dtypes(["object", "string"])
    try:
        frame.assign(**{name: texts[name].fillna("").astype(object) for name in texts}).to_stata(
            path, write_index=False, version=118
        )
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"Cannot write in/{path.name}: {error} Use `exchange: csv`.") from None


def _command(script: Mapping[str, Any]) -> list[str]:
    """A list of arguments that no shell ever sees. The script's path is last, or at {script}."""
    language = script["language"]
    # The leading ./ keeps a name such as -x.R from reading as an option.
    file = f"./{script['file']}" if script["file"].startswith("-") else script["file"]
    words: list[str] = list(script["command"] or default_command(language))
    if words[0] == "{script}":
        return [f"./{script['file']}", *words[1:]]
    if "/" in words[0]:
        words[0] = str(Path(words[0]).absolute())
    if any("{script}" in word for word in words):
        return [word.replace("{script}", file) for word in words]
    if language == "r" and Path(words[0]).name == "Rscript":
        words += [str(R_DRIVER)] if script["command"] else ["--no-init-file", str(R_DRIVER)]
    elif language == "stata" and len(words) == 1:
        words += ["-b", "do"]
    elif language == "python" and not script["command"]:
        return [sys.executable, "-c", _SEEDED_PYTHON, file]
    return [*words, file]


_SEEDED_PYTHON = """\
import os, random, runpy, sys, numpy
for seed in random.seed, numpy.random.seed:
    seed(int(os.environ["FIRMFIN_SEED"]))
del sys.argv[0]
sys.path.insert(0, os.path.dirname(sys.argv[0]))
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def _check_ending(script: Mapping[str, Any], status: int, output: str) -> None:
    file = script["file"]
    for kind, text in dict.fromkeys(_R_MESSAGE.findall(output)):
        if kind == "error":
            raise InputError(text if file in text else f"{file}: {text}")
        warnings.warn(f"{file}: {text}", FirmfinWarning, stacklevel=1)
    # Stata's batch mode exits with 0 after an error, so its log decides.
    if script["language"] == "stata" and (error := _STATA_ERROR.search(output)):
        raise InputError(_stata_failure(script["files"], output[: error.start()], error[1]))
    if status:
        lines = [line for line in output.strip().splitlines() if not _is_plumbing(line)]
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        raise InputError("\n  ".join([f"{file} {how}.", *lines[-8:]]))


def _is_plumbing(line: str) -> bool:
    return line.startswith("Traceback") or line.lstrip().startswith(('File "<', "^"))


def _stata_failure(files: Sequence[str], log: str, code: str) -> str:
    """Stata echoes each command after a dot, and then its message."""
    echoed = re.sub(r"\n\. *(?=\n)", "", f"\n{log}")
    command, _, message = echoed.rpartition("\n. ")[2].partition("\n")
    places = (
        f"{name}, line {number}"
        for name in files
        if name.lower().endswith(".do")
        for number, line in enumerate(Path(name).read_text(errors="replace").splitlines(), 1)
        if command.strip() and line.strip().startswith(command.strip())
    )
    return f"Stata error r({code}): {message.strip()}\n  {next(places, files[0])}: {command}"
