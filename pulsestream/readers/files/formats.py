"""Which format a file has, going by what is in it."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, TypeVar

from pulsestream.readers.files.context import Batch, Chunk, Context, FileError, quoted
from pulsestream.readers.files.decoding import LONGEST_LINE, decode, split_lines
from pulsestream.readers.files.delimited import find_delimiter, split_cells
from pulsestream.readers.files.documents import parse_items, parse_lines
from pulsestream.readers.files.header import SAMPLE_ROWS, filled_width, find_header
from pulsestream.readers.files.holding import without_doubt
from pulsestream.readers.files.numbers import Marks
from pulsestream.readers.files.records import Records, as_cell
from pulsestream.readers.files.table import Table
from pulsestream.readers.files.workbook import read_workbook

Found = TypeVar("Found")

_ZIP = b"PK\x03\x04"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save it as xlsx or CSV",
    b"PAR1\x15": "a Parquet file; save it as CSV",  # a column can be called PAR1 too
    b"SQLite format": "a database; export it as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"BZh9": "compressed with bzip2; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
}
_JSON_START = re.compile(
    r'\s*(\{|\[\s*([\[{"\]]|$|null|NaN|[-\d][\d.eE+-]*\s*([,\]]\s*$|,|$)))', re.M
)
_WRAPPED_JSON = re.compile(r'\s*(```|//).*\n\s*\[?\s*\{\s*"')
_NOTHING_YET = re.compile(r"\s*+((```|//).*\n)?")
_NO_NUMBERS = "there are no rows of numbers"


def read_any(source: Iterable[bytes], context: Context) -> Iterator[Batch]:
    pieces = iter(source)
    head = next(filter(None, pieces), b"")
    for signature, what in _UNREAD.items():
        if head.startswith(signature):
            raise FileError(f"this is {what}")
    if head.startswith(_ZIP):
        context.place = "row"
        return _table(read_workbook(chain([head], pieces), context), context)

    texts = decode(chain([head], pieces), context)
    start = ""
    for text in texts:
        if not _NOTHING_YET.fullmatch(start := start + text) or len(start) > LONGEST_LINE:
            break
    else:
        raise FileError("it is empty")
    texts = chain([start], texts)
    if _is_json_lines(start):
        return _json(parse_lines(split_lines(texts), context), context)
    if _WRAPPED_JSON.match(start):
        raise FileError("this looks like JSON below a comment or a code fence; remove that")
    if _JSON_START.match(start):
        context.place = "item"
        return _json(parse_items(texts), context)
    delimiter, _, lines = _look_ahead(
        split_lines(texts), lambda rows: find_delimiter(rows, context.options)
    )
    return _table(split_cells(lines, delimiter), context, points_may_group=delimiter == ";")


def _is_json_lines(start: str) -> bool:
    """The first line may be the end of a record, as from `tail -c`, so the second counts too."""
    first, *others = start.lstrip().split("\n", 2)
    second = others[0] if others else ""
    if first.startswith("["):
        return _is_json(first) and _is_json(second)
    if first.startswith("{") and _is_json(first):
        return True
    return second.startswith("{") and _is_json(second)


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _json(chunks: Iterator[Chunk], context: Context) -> Iterator[Batch]:
    _, first, chunks = _look_ahead(chunks, lambda items: bool(items) or None)
    item = first.rows[0]
    if isinstance(item[0] if item and isinstance(item, list) else item, dict):
        return without_doubt(chunks, Records(first.rows, context))
    rows = (Chunk(chunk.lines, list(map(_as_row, chunk.rows))) for chunk in chunks)
    return _table(rows, context)


def _as_row(item: object) -> list[str]:
    return [as_cell(value) for value in (item if isinstance(item, list) else [item])]


def _table(
    chunks: Iterator[Chunk], context: Context, points_may_group: bool = False
) -> Iterator[Batch]:
    header, first, chunks = _look_ahead(chunks, find_header)
    next(chunks)
    body = Chunk(first.lines[header.body :], first.rows[header.body :])
    if sum(filled_width(row) > 0 for row in first.rows[: header.body]) > bool(header.cells):
        context.note(f"the data begin at {context.place} {body.lines[0]}")
    table = Table(header, body.rows, context, Marks(context.options.decimal, points_may_group))
    return without_doubt(chain([body], chunks), table)


def _look_ahead(
    chunks: Iterator[Chunk],
    find: Callable[[list[Any]], Found | None],
) -> tuple[Found, Chunk, Iterator[Chunk]]:
    """What `find` makes of the first rows, those rows, and all the chunks again, with those first.

    It is asked once there are enough rows, or the input has paused or ended.
    """
    lines: list[int] = []
    rows: list[Any] = []
    asked, paused = 0, False
    for chunk in chain(chunks, [Chunk([], [])]):
        lines += chunk.lines
        rows += chunk.rows
        paused = not chunk.rows and len(rows) > asked
        if paused or len(rows) >= SAMPLE_ROWS:
            asked = len(rows)
            if (found := find(rows)) is not None:
                first = Chunk(lines, rows)
                return found, first, chain([first], [chunk] if paused else [], chunks)
            if len(rows) >= SAMPLE_ROWS:
                last = rows[SAMPLE_ROWS - 1]
                shown = quoted(last if isinstance(last, str) else ",".join(last))
                raise FileError(f"{_NO_NUMBERS} among the first {SAMPLE_ROWS}, such as {shown}")
    raise FileError(_NO_NUMBERS)
