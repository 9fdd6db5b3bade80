"""Where and how a run's jobs are executed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmfin.errors import InputError, unknown_name
from firmfin.pipeline.files import project_folder


@dataclass(frozen=True)
class Execution:
    """How to run. `extra` are further arguments for Snakemake."""

    cores: int
    profile: str = "local"
    verbose: bool = False
    extra: Sequence[str] = ()

    @property
    def cluster(self) -> bool:
        return self.profile != "local"

    @property
    def needs_snakemake(self) -> bool:
        return self.cluster or self.verbose or bool(self.extra)

    def profile_folder(self) -> Path:
        shipped = {path.name: path for path in (project_folder() / "workflow/profiles").iterdir()}
        if self.profile in shipped:
            return shipped[self.profile]
        if any((Path(self.profile) / name).is_file() for name in ("config.yaml", "profile.yaml")):
            return Path(self.profile).resolve()
        raise InputError(unknown_name("profile", self.profile, sorted(shipped)))
