"""Which columns of a table are its time, and which say whose a row is."""

import re
from collections.abc import Sequence

from pulsestream.readers.fields import Fields
from pulsestream.readers.files.context import FileError, listed, quoted
from pulsestream.readers.files.dates import is_clock, is_compact
from pulsestream.readers.files.header import Sort, time_rank
from pulsestream.readers.files.numbers import read_number
from pulsestream.readers.times import DOUBTFUL_TIME_NAMES, EARLIEST_LIKELY_DATE

NO_KEY = "none"

_SURE_KEY = re.compile(r"(entity|sensor|device|station|node|machine)[_ ]?id|_field|_measurement")
_LIKELY_KEY = re.compile(
    r"(entity|sensor|device|station|node|machine|metric|series|variable|parameter|channel|tag"
    r"|topic|host|location|room|site)([_ ]?name)?|name|id"
)
_VALUE_NAMES = {"state", "value", "_value", "reading"}
_FEW_ROWS = 10  # too few to expect a key to repeat
# Distinct times as a share of the rows: so few call for a key, and so many show that it is one.
_SHARED_TIMES, _TOLD_APART = 0.75, 0.95

Column = Sequence[str]


def holds_any_value(name: str) -> bool:
    """Whether this is a long table's column for the values of all its sensors."""
    return name.lower() in _VALUE_NAMES


def find_column(names: list[str], wanted: str, option: str) -> int:
    """By name, in any case, or by number from 1."""
    for known in names, [name.casefold() for name in names]:
        for spelling in wanted.strip(), wanted.strip().casefold():
            if spelling in known:
                return known.index(spelling)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise FileError(f"{option}: there is no column {quoted(wanted)}, only {listed(names)}")


def find_time(
    names: list[str], sorts: list[Sort], sample: list[Column], fields: Fields
) -> list[int]:
    """No column, one, or one for the date and one for the time of day."""
    if not fields.timed:
        return []
    timed = [at for at, sort in enumerate(sorts) if sort is Sort.TIME]
    clocks = [at for at in timed if _mostly([is_clock(cell.strip()) for cell in sample[at]])]
    days = [at for at in timed if not any(":" in cell for cell in sample[at])]
    if fields.time_field:
        best = find_column(names, fields.time_field, "--time-field")
    else:
        ranked = [
            (sorts[at] is not Sort.TIME, rank is None, rank or 0, at)
            for at, rank in enumerate(map(time_rank, names))
            if _may_be_time(names[at], sorts[at], sample[at], at)
        ]
        if not ranked:
            return []
        best = min(ranked)[-1]
    if days and clocks and best in days + clocks:
        return [best if best in group else group[0] for group in (days, clocks)]
    return [best]


def _may_be_time(name: str, sort: Sort, cells: Column, position: int) -> bool:
    if sort is not Sort.NUMBER:
        doubtful = name.lower() == "t" or sort is Sort.MISSING
        return sort is Sort.TIME or (time_rank(name) is not None and not doubtful)
    numbers = [number for cell in cells if (number := read_number(cell)) is not None]
    ordered = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    epochs = all(number >= EARLIEST_LIKELY_DATE for number in numbers)
    if time_rank(name) is None:
        return name == "column 1" and ordered and epochs
    if name.lower().split()[0] not in DOUBTFUL_TIME_NAMES:
        return True
    counting = position == 0 and ordered and len(set(numbers)) == len(numbers) > _FEW_ROWS
    return epochs or counting or name.lower() == "date" or all(map(is_compact, cells))


def find_keys(
    names: list[str], sorts: list[Sort], sample: list[Column], times: Column | None, fields: Fields
) -> list[int]:
    """Columns with a key's name, and any that tell apart the rows that share a time."""
    if fields.keys:
        return [find_column(names, key, "--key") for key in fields.keys if key != NO_KEY]
    keys, others = [], []
    long = any(map(holds_any_value, names))
    for at, (name, sort, cells) in enumerate(zip(names, sorts, sample, strict=True)):
        repeats = len(set(cells)) <= len(cells) / 2
        likely = _LIKELY_KEY.fullmatch(name.lower())
        named = sort is Sort.TEXT and likely and (repeats or name.lower() != "id")
        numbered = likely and all(cell.strip().isdecimal() for cell in cells)
        leading = sort is Sort.TEXT and name == "column 1"  # as `mosquitto_sub -v` prints
        if (
            named
            or (repeats and (leading or (numbered and long)))
            or _SURE_KEY.fullmatch(name.lower())
        ):
            keys.append(at)
        elif repeats and (sort is Sort.TEXT or numbered) and not holds_any_value(name):
            others.append(at)

    def distinct(columns: list[int]) -> int:
        return len(set(zip(times or (), *(sample[at] for at in columns), strict=True)))

    if times and distinct(keys) <= _SHARED_TIMES * len(times):
        for extra in [*([at] for at in others), others]:
            if distinct(keys + extra) >= _TOLD_APART * len(times):
                return keys + extra
    return keys


def _mostly(answers: list[bool]) -> bool:
    return sum(answers) > len(answers) / 2
