"""Where a table begins, among titles, notes and units, and what its columns are called."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from pulsestream.readers.fields import MAX_READINGS
from pulsestream.readers.files.context import FileError
from pulsestream.readers.files.dates import is_clock, is_date
from pulsestream.readers.files.numbers import read_number
from pulsestream.readers.times import time_name_rank

SAMPLE_ROWS = 200  # a table must begin within so many
SAMPLE_CELLS = 20_000  # of wide tables, fewer rows are looked at

_BRACKETS = re.compile(r"\s*[(\[].*[)\]]$|[/.]")
_UNIT = re.compile(r"[(\[].*[)\]]|.{0,3}|.{0,5}[°%/µ²³].{0,4}")
_MORE_TIME_NAMES = {"zeit", "datum", "zeitstempel", "fecha", "heure", "elapsed", "elapsedtime"}
_LAST_RANK = 1000


class Sort(Enum):
    MISSING = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


class Header(NamedTuple):
    names: list[str]
    sorts: list[Sort]  # of most of each column's cells
    cells: list[str] | None  # the header's row as it stands, if there is one
    body: int  # the first row of data


def sort_of(cell: str) -> Sort:
    number = read_number(cell)
    if number is not None:
        return Sort.MISSING if math.isnan(number) else Sort.NUMBER
    return Sort.TIME if is_clock(cell.strip()) or is_date(cell.strip()) else Sort.TEXT


def time_rank(name: str) -> int | None:
    """As `time_name_rank`, for headings such as "Time (s)" or "Date/Time" too."""
    plain = _BRACKETS.sub("", name.strip()).lower()
    return _LAST_RANK if plain in _MORE_TIME_NAMES else time_name_rank(plain)


def filled_width(row: Sequence[str]) -> int:
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def is_comment(row: Sequence[str]) -> bool:
    """Also the fence around a table that was copied from Markdown."""
    return bool(row) and row[0].startswith(("#", "```")) and sort_of(row[0]) is Sort.TEXT


def find_header(rows: list[list[str]]) -> Header | None:
    """Return None if these first rows hold no data."""
    rows = rows[:SAMPLE_ROWS]
    widest = max(map(filled_width, rows), default=0)
    if widest > MAX_READINGS:
        raise FileError(f"there are {widest:,} columns, and at most {MAX_READINGS:,} are read")
    rows = [row[:widest] for row in rows[: SAMPLE_CELLS // max(widest, 1)]]
    sorts = [[sort_of(cell) for cell in row] for row in rows]
    valued = [
        row
        for row, cells in zip(sorts, rows, strict=True)
        if (Sort.NUMBER in row or Sort.TIME in row) and not is_comment(cells)
    ]
    if not any(Sort.NUMBER in row for row in valued) and len(valued) < SAMPLE_ROWS / 4:
        return None
    later = valued[len(valued) // 2 :]
    width = Counter(map(len, later + valued)).most_common(1)[0][0]
    usual = [usual_sort([row[at] for row in later if at < len(row)]) for at in range(width)]

    body = next(
        (at for at, row in enumerate(sorts) if _is_data(row, usual) and not is_comment(rows[at])),
        None,
    )
    if body is None:
        return None
    above = [at for at in range(body) if filled_width(rows[at]) and _is_words(sorts[at], usual)]
    best = max(above, key=lambda at: (*_merit(rows[at], width), at), default=None)
    needed = sum(sort in (Sort.NUMBER, Sort.TIME) for sort in usual)
    if best is None or filled_width(rows[best]) == 1 < needed or rows[best][0].startswith("```"):
        while body and _is_missing(rows[body - 1], sorts[body - 1]):
            body -= 1
        return Header(_names([], width), usual, None, body)
    cells = rows[best]
    if all(filled_width(cells) < filled_width(row) for row in rows[body:] if len(row) == width):
        if is_comment(cells) or not filled_width(rows[best + 1]):  # a title, then
            return Header(_names([], width), usual, None, body)
        if len(cells) < width:
            raise FileError(
                f"the header has {len(cells)} fields and the rows have {width}; check "
                "--delimiter. Decimal commas need quotes, or another delimiter"
            )
    # Rows below the header that hold a number are data, however damaged.
    below = range(best + 1, body)
    body = next(
        (at for at in below if Sort.NUMBER in sorts[at] or _is_missing(rows[at], sorts[at])), body
    )
    width = max(width, filled_width(cells))
    return Header(_names(cells, width), usual + [Sort.MISSING] * (width - len(usual)), cells, body)


def usual_sort(column: list[Sort]) -> Sort:
    counts = Counter(sort for sort in column if sort is not Sort.MISSING)
    return counts.most_common(1)[0][0] if counts else Sort.MISSING


def _is_data(row: list[Sort], usual: list[Sort]) -> bool:
    pairs = list(zip(row, usual, strict=False))
    if Sort.TIME in usual:
        return (Sort.TIME, Sort.TIME) in pairs and len(row) >= min(len(usual), 2)
    enough = Sort.NUMBER not in usual[len(row) :]
    return enough and (Sort.NUMBER, Sort.NUMBER) in pairs and (Sort.TEXT, Sort.NUMBER) not in pairs


def _is_missing(cells: list[str], row: list[Sort]) -> bool:
    """Whether a row is of missing readings. Dashes below a header stand for no unit, instead."""
    return set(row) == {Sort.MISSING} and any(cell.strip(" -") for cell in cells)


def _is_words(row: list[Sort], usual: list[Sort]) -> bool:
    return Sort.TEXT in row or (Sort.TIME in usual and Sort.TIME not in row)


def _merit(row: list[str], width: int) -> tuple[int, ...]:
    """A header has a cell for each column, all different, and they are no numbers or units."""
    names = {cell.strip() for cell in row[:width]} - {""}
    words = [name for name in names if sort_of(name) is Sort.TEXT]
    timed = any(time_rank(name) is not None for name in names)
    return len(words) + timed, sum(not _UNIT.fullmatch(name) for name in words)


def _names(cells: list[str], width: int) -> list[str]:
    names: list[str] = []
    for at in range(width):
        name = " ".join(cells[at].split()) if at < len(cells) else ""
        name = name.removeprefix("# ") if at == 0 else name
        name = name or ("value" if width == 1 else f"column {at + 1}")
        names.append(f"{name} (column {at + 1})" if name in names else name)
    return names
