"""The software that a run used, and what an archive installs beyond firmfin's lock file."""

import json
import os
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import DERIVED, digest_of, project_folder
from firmfin.pipeline.jobs import Job
from firmfin.projects.scripts.interpreters import default_command

FURTHER = "requirements-project.txt"


@dataclass(frozen=True)
class Software:
    """`python` and `r` have the versions of the packages that scripts name.

    `pins` are the lines of requirements-project.txt, and `local` the packages that were installed
    from a folder, which no index has. `programs` has the scripts that each other program runs.
    """

    python: Mapping[str, str]
    r_version: str
    r: Mapping[str, str]
    programs: Mapping[str, list[str]]
    pins: Mapping[str, str]
    local: list[str]

    @property
    def requirements(self) -> str:
        heading = (
            "# What the archived run used, and firmfin's lock lacks or has at another version."
        )
        return "\n".join([heading, *self.pins.values(), ""])


def software_of(jobs: Iterable[Job]) -> Software:
    code: dict[str, str] = {}
    programs: dict[str, list[str]] = {}
    for job in jobs:
        if script := script_of(job):
            code |= job.code
            if script["command"] or script["language"] == "stata":
                program = Path((script["command"] or default_command("stata"))[0]).name
                programs[program] = sorted({*programs.get(program, ()), script["file"]})
    programs.pop("{script}", None)
    python, r = (
        {key.removeprefix(start): code[key] for key in sorted(code) if key.startswith(start)}
        for start in ("Python package ", "R package ")
    )
    r = {name: version for name, version in r.items() if version != "absent"}
    return Software(python, code.get("R", ""), r, programs, *_beyond_lock(python))


def script_of(job: Job) -> Mapping | None:
    """The description of the user's script that a job runs."""
    script = job.params.get("arguments", job.params).get("script")
    return script if isinstance(script, Mapping) else None


def _locked() -> dict[str, tuple[Requirement, str]]:
    """Each package for this system, with its entry in the lock file."""
    text = (project_folder() / "requirements.lock").read_text(encoding="utf-8")
    entries = re.findall(r"^((\S+==.*?) \\\n(?: .*\n)+)", text, re.MULTILINE)
    pins = [(Requirement(line), entry) for entry, line in entries]
    return {
        pin.name: (pin, entry) for pin, entry in pins if not pin.marker or pin.marker.evaluate()
    }


def _beyond_lock(packages: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Follows the installed dependencies of firmfin and of `packages`."""
    declared = tomllib.loads((project_folder() / "pyproject.toml").read_text(encoding="utf-8"))
    waiting = [(line, "") for line in (*declared["project"]["dependencies"], *packages)]
    locked, seen = _locked(), {("firmfin", "")}
    pins: dict[str, str] = {}
    local = set()
    for line, extra in waiting:  # The list grows as it is walked.
        try:
            wanted = Requirement(line)
            if wanted.marker and not wanted.marker.evaluate({"extra": extra}):
                continue
            name = str(canonicalize_name(wanted.name))
            extras = [extra for extra in ("", *wanted.extras) if (name, extra) not in seen]
            if not extras:
                continue
            installed = metadata.distribution(name)
        except (InvalidRequirement, metadata.PackageNotFoundError):
            continue
        seen.update((name, extra) for extra in extras)
        waiting += [(line, extra) for line in installed.requires or () for extra in extras]
        version = installed.version.partition("+")[0]
        if name in locked and locked[name][0].specifier.contains(version, prereleases=True):
            continue
        origin = json.loads(installed.read_text("direct_url.json") or "{}")
        is_conda = "conda" in (installed.read_text("INSTALLER") or "")
        marker = (
            f" ; {wanted.marker}" if wanted.marker and "extra" not in str(wanted.marker) else ""
        )
        if "vcs_info" in origin and re.fullmatch(r"https://[^@]+", origin["url"]):
            vcs = origin["vcs_info"]
            pins[name] = f"{name} @ {vcs['vcs']}+{origin['url']}@{vcs['commit_id']}{marker}"
        elif origin.keys() & {"dir_info", "vcs_info"} and not is_conda:
            local.add(f"{name} {version}")
        else:
            pins[name] = f"{name}=={version}{marker}"
    return dict(sorted(pins.items())), sorted(local)


def wheels_of(software: Software, workdir: Path) -> list[Path]:
    """Kept between calls, since a wheel built from source need not have the same bytes twice."""
    locked = "".join(entry for name, (_, entry) in _locked().items() if name not in software.pins)
    lists = [text for text in (locked, "\n".join(software.pins.values())) if text]
    folder = workdir / DERIVED / "wheels" / f"{sys.implementation.cache_tag}-{digest_of(lists)}"
    if not folder.is_dir():
        partial = folder.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        for text in lists:  # Apart, since pip wants hashes for all of a list or for none.
            (partial / "list.txt").write_text(text, encoding="utf-8")
            command = [sys.executable, "-P", "-m", "pip", "wheel", "--no-deps", "--use-pep517"]
            done = subprocess.run(
                [*command, "-r", str(partial / "list.txt"), "--wheel-dir", str(partial)],
                env=os.environ | {"SOURCE_DATE_EPOCH": "315532800"},
                capture_output=True,
                text=True,
            )
            if done.returncode:
                cause = "".join(done.stderr.strip().splitlines()[-1:])
                raise FirmfinError(f"pip could not fetch the wheels: {cause} Check its index.")
        partial.rename(folder)
    return sorted(folder.glob("*.whl"))
