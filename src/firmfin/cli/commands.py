"""The `firmfin` command. Each subcommand imports what it needs when it is called."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from firmfin.cli.fetch import fetch
from firmfin.errors import FirmfinError, InputError, describe_failure

if TYPE_CHECKING:
    from firmfin.pipeline.planning.plan import Request

app = typer.Typer(
    help="Build a paper in corporate finance from raw files to the PDF, and check its numbers.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME]...", help="Papers, datasets, studies or exhibits. Default: all."
    ),
]
Scale = Annotated[
    Literal["smoke", "quick", "full"] | None,
    typer.Option(help="How many replications. Default: the config's, which is quick."),
]
Workdir = Annotated[Path, typer.Option(help="The folder with config/, data/ and reports/.")]
DataDir = Annotated[
    Path | None, typer.Option(help="Look here first for raw files. Also FIRMFIN_DATA_DIR.")
]
Offline = Annotated[bool, typer.Option("--offline", help="Download nothing. Also FIRMFIN_OFFLINE.")]
Strict = Annotated[bool, typer.Option("--strict", help="Fail rather than use a stand-in.")]


def _request(
    workdir: Path, targets: list[str] | None, data_dir: Path | None, **flags: Any
) -> "Request":
    from firmfin.pipeline.planning.selection import Request, environment_overrides

    if workdir.exists() and not workdir.is_dir():
        raise InputError(f"--workdir {workdir} is a file. Name a folder.")
    flags["data_dir"] = data_dir and str(data_dir.expanduser().resolve())
    overrides = environment_overrides() | {key: value for key, value in flags.items() if value}
    return Request(workdir.resolve(), targets or [], overrides)


def _print_version(wanted: bool) -> None:
    if wanted:
        from firmfin import __version__

        print(f"firmfin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


@app.command()
def run(
    targets: Targets = None,
    scale: Scale = None,
    cores: Annotated[int | None, typer.Option(min=1, help="Jobs at once. Default: all.")] = None,
    workdir: Workdir = Path(),
    data_dir: DataDir = None,
    offline: Offline = False,
    strict: Strict = False,
    profile: Annotated[
        str, typer.Option(help="local, slurm, or a folder with a Snakemake profile.")
    ] = "local",
    snakemake_args: Annotated[str, typer.Option(help="Further arguments for Snakemake.")] = "",
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Run through Snakemake, and show its output.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if a printed number differs.")
    ] = False,
) -> None:
    """Build whatever is out of date, and write the report."""
    from firmfin.cli.terminal import RunDisplay, check_scorecard
    from firmfin.pipeline.running.journal import available_cores
    from firmfin.pipeline.running.run import Execution
    from firmfin.pipeline.running.run import run as run_request

    request = _request(workdir, targets, data_dir, scale=scale, offline=offline, strict=strict)
    execution = Execution(cores or available_cores(), profile, verbose, shlex.split(snakemake_args))
    try:
        with RunDisplay(quiet=verbose) as display:
            succeeded = run_request(request, execution, display)
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes from the finished jobs.", file=sys.stderr)
        raise typer.Exit(130) from None
    raise typer.Exit(0 if succeeded and (not check or check_scorecard(request.workdir)) else 1)


@app.command()
def status(
    targets: Targets = None,
    scale: Scale = None,
    workdir: Workdir = Path(),
    data_dir: DataDir = None,
    offline: Offline = False,
    strict: Strict = False,
) -> None:
    """Say what would rerun and why, and which data are real. Writes nothing."""
    from firmfin.cli.status import print_status

    print_status(_request(workdir, targets, data_dir, scale=scale, offline=offline, strict=strict))


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    empty: Annotated[bool, typer.Option("--empty", help="With no data and no study.")] = False,
) -> None:
    """Write a small complete project to edit, from raw files to a manuscript."""
    from firmfin.cli.work_folder import create_project

    create_project(folder, empty=empty)
    print(f"Wrote a project to {folder}. Its config is {folder / 'config/config.yaml'}.")
    print(f"Build it with: firmfin run --workdir {shlex.quote(str(folder))}")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Make a work folder with a commented config."""
    from firmfin.cli.work_folder import create_work_folder

    create_work_folder(folder)
    print(f"Put your data in {folder / 'data/raw'}, and edit {folder / 'config/config.yaml'}.")
    print(f"Then: firmfin run --workdir {shlex.quote(str(folder))}")


@app.command()
def config(
    workdir: Workdir = Path(),
    schema: Annotated[bool, typer.Option("--schema", help="Print its JSON Schema.")] = False,
) -> None:
    """Print every config key in force: the defaults, overridden by the work folder's."""
    from firmfin.pipeline.planning.config import load_config, yaml_text
    from firmfin.pipeline.planning.schema import config_schema

    if schema:
        print(config_schema(), end="")
        return
    print(yaml_text(load_config(workdir).general.model_dump(exclude_unset=True)), end="")


@app.command()
def manuscript(
    output: Annotated[Path, typer.Argument(metavar="OUT.zip")],
    workdir: Workdir = Path(),
    data_dir: Annotated[Path | None, typer.Option(help="If the run's data have moved.")] = None,
) -> None:
    """Write the manuscript, its tables and figures as a flat zip, for Overleaf or a journal."""
    from firmfin.cli.manuscript import write_flat_zip

    print(write_flat_zip(output.resolve(), _request(workdir, None, data_dir)))


@app.command()
def archive(
    output: Annotated[Path, typer.Argument(metavar="OUT.zip")],
    workdir: Workdir = Path(),
    data_dir: Annotated[Path | None, typer.Option(help="If the run's data have moved.")] = None,
    wheels: Annotated[
        bool, typer.Option("--wheels", help="Include every package, to rebuild with no network.")
    ] = False,
) -> None:
    """Write the latest run as a replication package. Data that are not shareable stay out."""
    from firmfin.archive.build import write_archive

    print(write_archive(output.resolve(), workdir.resolve(), data_dir=data_dir, wheels=wheels))


@app.command()
def verify(
    package: Annotated[Path, typer.Argument(metavar="OUT.zip")],
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Also run the archive's code, and compare every number.")
    ] = False,
    data_dir: Annotated[Path | None, typer.Option(help="Withheld data, for --rerun.")] = None,
) -> None:
    """Check an archive against its manifest."""
    from firmfin.archive.manifest import check_manifest
    from firmfin.archive.rerun import rerun_and_compare

    print(f"All {check_manifest(package)} files match the manifest.", flush=True)
    if rerun:
        print(rerun_and_compare(package, data_dir))


app.command()(fetch)


def main() -> None:
    try:
        app(prog_name="firmfin")
    except (FirmfinError, OSError) as error:
        print(f"Error: {describe_failure(error)}", file=sys.stderr)
        sys.exit(1)
