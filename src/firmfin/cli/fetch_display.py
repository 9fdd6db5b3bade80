"""What a fetch shows: a bar while rows arrive, then a line for each source."""

from typing import Self

from rich import progress

from firmfin.cli.terminal import console, error_console
from firmfin.pipeline.fetching.fetch import Listener

_ROWS_PER_LINE = 1_000_000


class FetchDisplay(Listener):
    """The bar has no end, since counting the rows first would run the query twice.

    Without a terminal, there is a line for each million rows.
    """

    def __init__(self) -> None:
        self._bar = progress.Progress(
            progress.BarColumn(bar_width=24),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("", total=None, visible=False)
        self._name, self._lines = "", 0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def start(self, name: str) -> None:
        self._name, self._lines = name, 0
        self._bar.reset(self._task, description=name, visible=True)

    def count(self, rows: int) -> None:
        line = f"{self._name}: {rows:,} rows so far"
        self._bar.update(self._task, description=line)
        if self._bar.disable and rows // _ROWS_PER_LINE > self._lines:
            self._lines = rows // _ROWS_PER_LINE
            console.print(line)

    def say(self, line: str) -> None:
        console.print(line)

    def fail(self, name: str, cause: str) -> None:
        # Standard error bypasses the bar, and would be written on its line.
        self._bar.update(self._task, visible=False, refresh=True)
        error_console.print(f"Failed: {name}. {cause}", style="red")
