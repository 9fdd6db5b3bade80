"""What the latest run was asked, what it ran, and on which machine."""

import json
import os
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from firmfin.pipeline.files import DERIVED, digest_of, write_atomically
from firmfin.pipeline.planning.plan import Plan

JOURNAL = DERIVED / "last_run.json"


def write_journal(plan: Plan, ran: Sequence[str], seconds: float, cores: int) -> None:
    journal = {
        "format": 1,
        "targets": list(plan.request.targets),
        "overrides": dict(plan.request.overrides),
        "failed": list(plan.failures),
        "ran": list(ran),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 1),
        "cores": cores,
        "processor": processor(),
        "hardware": hardware(),
    }
    write_atomically(plan.workdir / JOURNAL, json.dumps(journal, indent=1))


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def processor() -> str:
    """The processor's name, and a digest of its instruction sets, which decide how sums round."""
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.is_file() else []
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    name = facts.get("model name") or platform.processor() or "unknown processor"
    features = digest_of(facts.get("flags") or facts.get("Features"))[:6]
    return f"{name} ({platform.system()} {platform.machine()}, features {features})"


def hardware() -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor()} with {available_cores()} cores and {memory:.0f} GiB"
