"""The config that an archive holds: narrowed to the run, so that one command repeats it."""

import contextlib
import tempfile
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from firmfin.archive.machine import Machine
from firmfin.archive.software import script_of
from firmfin.errors import InputError
from firmfin.pipeline.files import CONFIG
from firmfin.pipeline.jobs import MANUSCRIPT_JOB, Job
from firmfin.pipeline.planning.config import default_values, read_yaml, yaml_text
from firmfin.pipeline.planning.plan import Plan
from firmfin.projects.datasets.names import tables_used
from firmfin.tasks.slugs import slug


def config_text(
    plan: Plan, jobs: Mapping[str, Job], waiting: Mapping[str, list[str]], machine: Machine
) -> str:
    """A project keeps its own file. Any other config is also the defaults, so it has every key."""
    general = plan.config.general
    if plan.config.is_project:
        own = read_yaml(plan.workdir / CONFIG)
        in_force = default_values() | {
            key: value for key, value in own.items() if value is not None
        }
    else:
        own = in_force = general.model_dump(exclude_unset=True)
    changes = {"scale": general.scale, "data_dir": None, "strict": False, "withheld": dict(waiting)}
    changes["offline"] = not _has_downloads(plan)
    changes["manuscript"] = own.get("manuscript") if MANUSCRIPT_JOB in jobs else None
    changes = {
        key: value
        for key, value in changes.items()
        if (value or None) != (in_force.get(key) or None)
    }
    changes |= {
        kind: section
        for kind, section in _narrowed(plan, jobs, own).items()
        if section != (own.get(kind) or {})
    }
    if plan.config.is_project:
        text = _amended((plan.workdir / CONFIG).read_text(encoding="utf-8-sig"), own, changes)
    else:
        heading = "# Every setting of the archived run. docs/config.md explains the keys.\n"
        text = heading + yaml_text(own | changes)
    for script in filter(None, map(script_of, jobs.values())):
        if script["command"] and (program := Path(script["command"][0])).is_absolute():
            text = text.replace(str(program), program.name)  # The README says to install it.
    return machine.without_folders(text)


def _has_downloads(plan: Plan) -> bool:
    """Whether `fetch` can get withheld data, with no risk that real data replace a stand-in."""
    sources = plan.sources()
    return any(found.settings.is_remote and not found.shareable for found in sources) and not any(
        found.synthetic for found in sources
    )


def _narrowed(plan: Plan, jobs: Mapping[str, Job], own: Mapping[str, Any]) -> dict[str, Any]:
    """What the run only drew on stays, disabled. What it did not touch goes."""
    config, built = plan.config, plan.analyses
    owners = {job.owner for job in jobs.values() if job.stage == "estimate"}
    studies = {name for name in config.studies if name in built or slug(name) in owners}
    tables = [job.name for job in jobs.values() if job.stage == "dataset"]
    for name in studies:
        tables += (
            t for spec in config.studies[name].expanded().values() for t in tables_used(spec)
        )
    for name in tables:  # The list grows as it is walked; datasets form no circle.
        tables += tables_used(config.datasets[name]) if name in config.datasets else ()
    for found in plan.sources():
        tables += (found.source.name, *(file.name for file in found.source.files))

    def entries(kind: str, specs: Mapping[str, Any], kept: Collection[str]) -> dict[str, Any]:
        sections = {name: entry for name, entry in (own.get(kind) or {}).items() if name in kept}
        for name in (name for name in specs if name in kept):
            is_built = (f"datasets/{name}" if kind == "datasets" else name) in built
            # A project may have run a paper or an example by its name alone.
            if specs[name].enabled != is_built or name not in sections:
                sections[name] = {**(sections.get(name) or {}), "enabled": is_built}
        return sections

    papers = {name: settings for name, (_, settings) in config.papers.items()}
    narrowed = {
        "sources": {
            name: entry
            for name, entry in (own.get("sources") or {}).items()
            if any(fnmatchcase(table, name) or table == name for table in tables)
        },
        "papers": entries("papers", papers, built if config.is_project else papers),
        "datasets": entries("datasets", config.datasets, tables),
        "studies": entries("studies", config.studies, studies),
        "exhibits": {
            name: section
            for name, section in (own.get("exhibits") or {}).items()
            if f"exhibits/{name}" in built
        },
    }
    if not config.is_project:  # An installed firmfin would bring the examples back.
        narrowed["studies"] |= dict.fromkeys(
            n for n in default_values()["studies"] if n not in studies
        )
    return narrowed


def _amended(text: str, own: Mapping[str, Any], changes: Mapping[str, Any]) -> str:
    """The author's text and comments, less what is dropped. A key that changes goes to the end."""
    if not changes:
        return text
    lines, appended = text.splitlines(keepends=True), dict(changes)
    for key, value in reversed(_sections(text)):
        if key.value not in changes:
            continue
        kept, cut = changes[key.value], [(key, value)]
        is_block = isinstance(value, yaml.MappingNode) and not value.flow_style
        if is_block and kept and all(own[key.value].get(n, ...) == kept[n] for n in kept):
            cut = [(name, entry) for name, entry in value.value if name.value not in kept]
            del appended[key.value]
        for name, entry in reversed(cut):
            del lines[name.start_mark.line : _last_line(entry) + 1]
    amended = "".join(lines)
    if appended:
        amended = f"{amended.rstrip()}\n\n# Set by `firmfin archive`, to repeat its run.\n"
        amended += "".join(_block(key, value) for key, value in appended.items())
    wanted = {**own, **changes}
    with tempfile.TemporaryDirectory(prefix="firmfin-") as folder, contextlib.suppress(InputError):
        (Path(folder) / "config.yaml").write_text(amended, encoding="utf-8")
        if read_yaml(Path(folder) / "config.yaml") == wanted:
            return amended
    return yaml_text(wanted)  # Such as where an anchor was cut out.


def config_lines(text: str) -> dict[tuple[str, str], int]:
    """The line that declares each name, by its section."""
    return {
        (section.value, name.value): name.start_mark.line + 1
        for section, entries in _sections(text)
        if isinstance(entries, yaml.MappingNode)
        for name, _ in entries.value
    }


def _sections(text: str) -> list[tuple[yaml.Node, yaml.Node]]:
    root = yaml.compose(text, Loader=yaml.BaseLoader)
    return list(root.value) if root else []


def _last_line(node: yaml.Node) -> int:
    """A block's own mark lies at the next key, past that key's comments."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        last = node.value[-1]
        return _last_line(last[1] if isinstance(node, yaml.MappingNode) else last)
    return node.end_mark.line - (not node.end_mark.column)


def _block(key: str, value: Any) -> str:
    text = yaml_text({key: value})
    return f"{text.strip()[1:-1]}\n" if text.startswith("{") else text
