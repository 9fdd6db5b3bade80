"""`firmfin fetch`, which imports what it needs when it is called."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def fetch(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE]...", help="Default: all with wrds, fred or url."),
    ] = None,
    workdir: Annotated[Path, typer.Option(help="The folder with config/ and data/.")] = Path(),
    offline: Annotated[
        bool, typer.Option("--offline", help="Ask only this machine. Also FIRMFIN_OFFLINE.")
    ] = False,
) -> None:
    """Get sources from WRDS, FRED or an address into data/raw/, and keep the earlier files."""
    from firmfin.cli.fetch_display import FetchDisplay
    from firmfin.errors import InputError
    from firmfin.pipeline.fetching.fetch import fetch as fetch_request
    from firmfin.pipeline.planning.selection import Request, environment_overrides

    if not workdir.is_dir():
        raise InputError(f"--workdir {workdir} is not a folder. Make one with `firmfin new`.")
    overrides = environment_overrides() | ({"offline": True} if offline else {})
    try:
        with FetchDisplay() as display:
            succeeded = fetch_request(Request(workdir.resolve(), sources or [], overrides), display)
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        raise typer.Exit(130) from None
    raise typer.Exit(0 if succeeded else 1)
