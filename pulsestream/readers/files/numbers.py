"""A column of numbers, with either decimal mark and any grouping of thousands."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pulsestream.readers.files.context import FileError, quoted
from pulsestream.readers.values import read_value

_OTHER = {".": ",", ",": "."}
_SPACES = " '’\u00a0\u202f"  # noqa: RUF001  (all of these group thousands)
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_FIND_EITHER_WAY = {
    mark: re.compile(rf"\n *({_EITHER_WAY.replace('.,', mark)}) *(?=\n)").search for mark in _OTHER
}


def _spelling(mark: str) -> str:
    groups = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACES}]\d{{3}})+"
    return rf"[-+]?(?:{groups}|\d*)(?:[{mark}]\d+)?"


_IS_SPELT = {mark: re.compile(rf"{_spelling(mark)}(?:[eE][-+]?\d+)?").fullmatch for mark in _OTHER}
# A cell that has a point or a comma, and is a number with this decimal mark only.
_FIND_PROOF = {
    mark: re.compile(rf"\n *(?!{_EITHER_WAY} *\n)(?=[^\n.,]*[.,]){_spelling(mark)} *\n").search
    for mark in _OTHER
}
_PLAIN = {mark: str.maketrans(mark, ".", _OTHER[mark] + _SPACES) for mark in _OTHER}


def read_number(cell: str, marks: str = ".,") -> float | None:
    """As `read_value`, trying each of the decimal `marks`.

    >>> read_number("1.234,5"), read_number("1,234", "."), read_number("1,5", ".")
    (1234.5, 1234.0, None)
    """
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if "," not in cell and (marks[0] == "." or "." not in cell):
        value = read_value(cell)
        if value is not None:
            return value
    for mark in marks:
        if _IS_SPELT[mark](cell):
            return read_value(cell.translate(_PLAIN[mark]))
    return None


class Marks:
    """The decimal marks that one file has proved to use."""

    def __init__(self, chosen: str | None, points_may_group: bool) -> None:
        self.chosen = chosen
        self.proved: set[str] = set()
        # Only where commas are the custom, as among semicolons, is 1.234 in doubt from the start.
        self.points_may_group = points_may_group


class Numbers:
    """One column. Cells like 1,234 follow the column's other cells, or else the file's."""

    def __init__(self, name: str, marks: Marks) -> None:
        self._name = name
        self._file = marks
        self._proved: set[str] = set()
        self._unclear: dict[str, str] = {}  # by the mark in it, a cell that reads either way
        self._used: str | None = None  # the mark by which such cells have been read

    def survey(self, cells: Sequence[str]) -> None:
        if self._file.chosen:
            return
        text = "\n".join(["", *cells, ""])
        present = [mark for mark in _OTHER if mark in text]
        for mark in _OTHER:
            # A proof holds its own mark, or else two groups of thousands.
            possible = mark in present or (present and not self._proved)
            if mark not in self._proved and possible and _FIND_PROOF[mark](text):
                self._proved.add(mark)
                self._file.proved.add(mark)
        for mark in present:
            if mark not in self._unclear and (found := _FIND_EITHER_WAY[mark](text)):
                self._unclear[mark] = found[1]

    def doubt(self) -> str | None:
        if self._mark() or not self._unclear:
            return None
        cell = self._unclear.get(",") or self._unclear["."]
        point, comma = (read_number(cell, mark) for mark in ".,")
        return (
            f"{quoted(cell)} in {quoted(self._name)} may be {point:g} (--decimal point) "
            f"or {comma:g} (--decimal comma)"
        )

    def read(self, cells: Sequence[str]) -> tuple[NDArray[np.float64], list[int]]:
        """The values, and the positions of the cells that are neither numbers nor missing."""
        mark = self._mark() or "."
        if self._unclear:
            if self._used not in (None, mark):
                cell = quoted(next(iter(self._unclear.values())))
                raise FileError(
                    f"later rows show that {cell} in {quoted(self._name)} was misread; "
                    "use --decimal point or --decimal comma"
                )
            self._used = mark
        marks = self._file.chosen or mark + _OTHER[mark]
        text = "\n".join(cells)
        if _OTHER[mark] not in text and "_" not in text:
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            try:
                values = np.fromiter(map(float, plain), np.float64, len(cells))
            except ValueError:
                found = list(map(read_value, plain))
            else:
                return np.where(np.isfinite(values), values, np.nan), []
        else:
            found = [None] * len(cells)
        if None in found:
            found = [
                read_number(c, marks) if v is None else v for c, v in zip(cells, found, strict=True)
            ]
        return np.array(found, np.float64), [at for at, value in enumerate(found) if value is None]

    def _mark(self) -> str | None:
        proved = self._proved or self._file.proved
        if self._file.chosen or len(proved) == 1:
            return self._file.chosen or next(iter(proved))
        usual = "," not in self._unclear and not self._proved and not self._file.points_may_group
        return "." if usual else None
