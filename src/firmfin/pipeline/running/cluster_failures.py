"""Why a cluster refused or ended a job, and whether another attempt could succeed."""

import json
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from firmfin.errors import describe_failure
from firmfin.pipeline.running.cluster_requests import Allowance

ERRORS = Path(".snakemake/firmfin/errors.jsonl")
ATTEMPTS = 3

Loss = Literal["memory", "time", "node"]
# Slurm's states, and what its daemons print. A job whose step was killed for memory often ends
# as merely FAILED, so the state alone is not enough.
_SIGNS: dict[Loss, str] = {
    "memory": r"OUT_OF_MEMORY|oom[-_]kill|Out Of Memory|[Ee]xceeded .*memory limit",
    "time": r"TIMEOUT|DUE TO TIME LIMIT",
    "node": r"NODE_FAIL|BOOT_FAIL|DUE TO NODE FAILURE|Node failure on",
}
LOSSES: dict[Loss, str] = {
    "memory": "ran out of memory",
    "time": "ran out of time",
    "node": "was lost with its node",
}
REMEDIES: dict[Loss, str] = {
    "memory": "Set `memory_mb` on the study or script, or use Snakemake's --set-resources.",
    "time": "Set `minutes` on the study or script, or use Snakemake's --set-resources.",
    "node": "Run again, or tell the cluster's staff.",
}
_STATE = re.compile(r"SLURM-job '(\S+)' failed.*?SLURM status is: '(\w+)'")
_REFUSAL = re.compile(
    r"sbatch failed\. The error message was '(.*?)'\.\n|"
    r"submission failed with exception: (.*?)(?:For further error details|\Z)",
    re.DOTALL,
)
_SLURM_LINE = re.compile(r"^(?:slurmstepd\S*:|srun:|\[[\dT:.-]+\]) error: +(.+)", re.MULTILINE)


@dataclass(frozen=True)
class Ending:
    """`cause` is for the user. With a `loss`, the fault is not in the job's input."""

    cause: str
    loss: Loss | None = None

    def next_allowance(self, last: Allowance) -> Allowance:
        if self.loss == "memory":
            return replace(last, memory_mb=2 * last.memory_mb)
        return replace(last, minutes=2 * last.minutes) if self.loss == "time" else last


def record_error(record: logging.LogRecord) -> bool:
    """A filter for Snakemake's logger, which stores what the executor said of a failed job."""
    if str(getattr(record, "event", "")) == "job_error" and (logs := getattr(record, "log", ())):
        entry = {"logs": list(map(str, logs)), "message": getattr(record, "rule_msg", "") or ""}
        with ERRORS.open("a", encoding="utf-8") as file:
            file.write(json.dumps(entry) + "\n")
    return True


def ending_of(workdir: Path, log: Path, own_cause: str) -> Ending:
    """`own_cause` is what the job wrote to its `log`, if anything."""
    message, slurm_logs = _reported(workdir, log)
    if refusal := _REFUSAL.search(message):
        reason = " ".join((refusal[1] or refusal[2] or "").split()).rstrip(".")
        return Ending(f"Slurm refused it: {reason}.")
    state = _STATE.search(message)
    if not state:  # It ran on the login node, or under another executor.
        return Ending(own_cause or message.partition("For further error details")[0].strip())
    texts = [path.read_text(errors="replace") for path in slurm_logs if path.is_file()]
    lines = _SLURM_LINE.findall("\n".join(texts))
    said = f"Slurm's job {state[1]} ended as {state[2]}"
    for loss, sign in _SIGNS.items():
        if evidence := [line for line in (*lines, state[2]) if re.search(sign, line)]:
            detail = f": {evidence[0].strip('* .')}" * (evidence[0] != state[2])
            return Ending(f"{said}{detail}.", loss)
    if own_cause == describe_failure(MemoryError()):  # Some sites limit memory without killing.
        return Ending(f"{said}.", "memory")
    if own_cause and state[2] == "FAILED":
        return Ending(own_cause)
    detail = "".join(f": {line.strip('* .')}" for line in lines[:1])
    places = "".join(f" Slurm's log is {path}." for path in slurm_logs if path.is_file())
    return Ending(f"{said}{detail}.{places}")


def _reported(workdir: Path, log: Path) -> tuple[str, Sequence[Path]]:
    """Snakemake repeats each error as it ends, without the executor's message."""
    path = workdir / ERRORS
    for line in path.read_text(encoding="utf-8").splitlines() if path.is_file() else ():
        entry = json.loads(line)
        if entry["logs"][0] == str(log) and entry["message"]:
            return entry["message"], [workdir / other for other in entry["logs"][1:]]
    return "", []
