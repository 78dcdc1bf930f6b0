"""The events beside the truth, misses and extras included."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pulsestream.demo.recordings import SAME_CHANGE, Recording
from pulsestream.events import ChangeEvent

_BARS = "▁▂▃▄▅▆▇█"
_MARGIN = 7  # for the labels of the chart's rows
_WIDEST = 100
_STYLES = {"found": "green", "missed": "red", "extra": "yellow"}


class Row(NamedTuple):
    truth: int | None
    event: ChangeEvent | None

    @property
    def verdict(self) -> str:
        return "missed" if self.event is None else "extra" if self.truth is None else "found"

    @property
    def position(self) -> int:
        return self.event.change.index if self.event else self.truth or 0


def pair(truth: Iterable[int], events: Iterable[ChangeEvent]) -> list[Row]:
    """Give each true change the nearest unclaimed event, if one is near enough."""
    left, rows = list(events), []
    for index in truth:
        gap, nearest = min(
            ((abs(event.change.index - index), n) for n, event in enumerate(left)),
            default=(SAME_CHANGE + 1, 0),
        )
        rows.append(Row(index, left.pop(nearest) if gap <= SAME_CHANGE else None))
    return sorted(rows + [Row(None, event) for event in left], key=lambda row: row.position)


def show(console: Console, recordings: Sequence[Recording], events: Sequence[ChangeEvent]) -> None:
    verdicts: list[str] = []
    width = min(console.width, _WIDEST)
    for recording in recordings:
        rows = pair(recording.truth, (e for e in events if e.sensor == recording.sensor))
        verdicts += [row.verdict for row in rows]
        console.print(f"\n{recording.sensor}", style="bold")
        console.print(recording.about, style="dim", width=width)
        if console.encoding.startswith("utf"):
            console.print(_chart(recording, rows, width - _MARGIN))
        console.print(_table(rows))
    found, missed, extra = map(verdicts.count, _STYLES)
    console.print(
        f"\n[bold]Found {found} of {found + missed} changes[/] "
        f"(an event within {SAME_CHANGE} readings), "
        f"missed {missed}, and reported {extra} extra, with no tuning."
    )


def _chart(recording: Recording, rows: Sequence[Row], width: int) -> Text:
    count = len(recording.values)
    samples = np.array(recording.values)[(2 * np.arange(width) + 1) * count // (2 * width)]
    heights = np.interp(samples, (samples.min(), samples.max()), (0, len(_BARS) - 1)).round()
    chart = Text(" " * _MARGIN)
    chart.append("".join(_BARS[int(height)] for height in heights), "cyan")
    truth = {row.truth * width // count: row for row in rows if row.truth is not None}
    found = {row.position * width // count: row for row in rows if row.event}
    for label, marks in ("truth", truth), ("events", found):
        chart.append(f"\n{label:{_MARGIN}}", "dim")
        for column in range(max(marks, default=-1) + 1):
            row = marks.get(column)
            chart.append("▲" if row else " ", _STYLES[row.verdict] if row else None)
    return chart


def _table(rows: Sequence[Row]) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    for heading in "truth", "event", "delay":
        table.add_column(heading, justify="right")
    table.add_column("what")
    for row in rows:
        cells = ["" if row.truth is None else str(row.truth)]
        if row.event:
            change = row.event.change
            cells += [str(change.index), str(change.detected_at - change.index), row.event.what()]
        table.add_row(Text(row.verdict, _STYLES[row.verdict]), *cells)
    return table
