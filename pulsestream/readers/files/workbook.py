"""The rows of an xlsx workbook, as text."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from pulsestream.readers.files.context import Chunk, Context, FileError, listed, quoted
from pulsestream.readers.files.header import SAMPLE_ROWS, find_header
from pulsestream.readers.files.records import as_cell

CHUNK_ROWS = 2000


def read_workbook(pieces: Iterable[bytes], context: Context) -> Iterator[Chunk]:
    """The chosen sheet, or else the one that begins with the most rows of data."""
    try:
        import openpyxl
    except ImportError:
        raise FileError("workbooks need openpyxl: pip install 'pulsestream[xlsx]'") from None
    with tempfile.TemporaryFile() as copy:  # a zip file is read from its end, which a pipe lacks
        copy.writelines(pieces)
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and the like
                book = openpyxl.load_workbook(copy, read_only=True, data_only=True)
            rows = _rows(_choose(book, context))
            line = 1
            while chunk := list(islice(rows, CHUNK_ROWS)):
                yield Chunk(range(line, line + len(chunk)), chunk)
                line += len(chunk)
        except FileError:
            raise
        except Exception as error:  # zip, XML and openpyxl each have their own
            raise FileError(
                f"not an xlsx workbook, or a damaged one ({error}); unzip it, or save as CSV"
            ) from None


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows = ([as_cell(value) for value in row] for row in sheet.iter_rows(values_only=True))
    first = list(islice(rows, SAMPLE_ROWS))
    width = max(map(len, first), default=0)
    return (row + [""] * (width - len(row)) if any(row) else [] for row in chain(first, rows))


def _choose(book: Any, context: Context) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if (wanted := context.options.sheet) is not None:
        if wanted not in sheets:
            raise FileError(f"there is no sheet {quoted(wanted)}, only {listed(sheets)}")
        return sheets[wanted]
    lengths = {}
    for title, sheet in sheets.items():
        rows = list(islice(_rows(sheet), SAMPLE_ROWS))
        lengths[title] = len(rows) if len(sheets) == 1 or find_header(rows) else 0
    best = max(lengths, key=lengths.__getitem__)
    if others := [title for title in lengths if lengths[title] and title != best]:
        context.note(f"reading sheet {quoted(best)}; --sheet chooses {listed(others)}")
    return sheets[best]
