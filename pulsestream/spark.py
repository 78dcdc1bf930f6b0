"""One detector per sensor, on Spark. Needs `pip install 'pulsestream[spark]'`, on executors too."""

import logging
import math
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import cache, partial
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

try:
    import pandas as pd
    from pyspark.errors import AnalysisException
    from pyspark.sql import Column, DataFrame, types
    from pyspark.sql import functions as sql
    from pyspark.sql.streaming.state import GroupState, GroupStateTimeout
except ImportError as error:
    raise ImportError("Spark jobs need pyspark: pip install 'pulsestream[spark]'") from error

from pulsestream import Change, Detector
from pulsestream.events import ChangeEvent
from pulsestream.fleet import Sensor
from pulsestream.inputs import describe
from pulsestream.readers.times import read_duration, read_time

__all__ = ["detect_changes"]

log = logging.getLogger(__name__)

# Checkpoints hold this and the key, a string called "sensor", so neither may ever change. The
# bytes carry their own version.
_STATE = "saved binary"
_CHANGES = (
    "id string, sensor string, index long, detected_at long, kind string, before double, "
    "after double, score double, window int, time double, detected_time double"
)
_EXACT_SECONDS = "decimal(18, 6)"  # a direct cast of a double would cut a microsecond off
_SECONDS_A_DAY = 86_400
_NAIVE_EPOCH = "timestamp_ntz '1970-01-01 00:00:00'"


class _Clock(NamedTuple):
    """Takes a time column to numbers and back. In pandas, local times would repeat each autumn."""

    to_number: Callable[[Column], Column]
    from_number: Callable[[Column], Column]


_CLOCKS: dict[type[types.DataType], _Clock] = {
    types.TimestampType: _Clock(
        lambda time: time, lambda n: sql.timestamp_seconds(n.try_cast(_EXACT_SECONDS))
    ),
    types.TimestampNTZType: _Clock(
        lambda time: (time - sql.expr(_NAIVE_EPOCH)).cast("decimal(19, 6)"),
        lambda n: sql.expr(_NAIVE_EPOCH) + sql.make_dt_interval(secs=n.try_cast(_EXACT_SECONDS)),
    ),
    types.DateType: _Clock(
        lambda time: sql.unix_date(time).cast("long") * _SECONDS_A_DAY,
        lambda n: sql.date_from_unix_date((n / _SECONDS_A_DAY).cast("int")),
    ),
    types.NumericType: _Clock(lambda time: time, lambda n: n),
}
# For each argument that names a column: the types that it may have, and those in words.
_ACCEPTED: dict[str, tuple[tuple[type[types.DataType], ...], str]] = {
    "sensor": ((types.StringType, types.IntegralType), "a string or a whole number"),
    "time": (tuple(_CLOCKS), "a timestamp, a date or a number"),
    "value": ((types.NumericType,), "a number"),
    "sequence": ((types.IntegralType,), "a whole number"),
}


def detect_changes(
    readings: DataFrame,
    *,
    sensor: str = "sensor",
    time: str = "time",
    value: str = "value",
    sequence: str | None = None,
    forget_after: str | float | None = None,
    **options: Any,
) -> DataFrame:
    """Turn a DataFrame of readings, streaming or not, into one of changes.

    Each sensor's rows are put in order of time, a micro-batch at a time, and late and repeated
    ones are left out as the MQTT consumer would. A null value is a missing reading. A row without
    a sensor or a time has no place in any series, and is left out.

    Parameters
    ----------
    sensor, time, value
        The names of the columns; "a.b" is a field of a struct.
    sequence
        A column, such as Kafka's offset, that orders a sensor's rows with the same time.
    forget_after
        On a stream, drop the state of a sensor that sends no rows for so long by the
        driver's clock: seconds, or text like "10m" or "7d".
    **options
        Those of `Detector`.

    Returns
    -------
    A row for each change, with `id`, `sensor` and the fields of `Change`. The sensor and the
    times have the types that they came in. Write a stream in "append" mode.
    """
    if not isinstance(readings, DataFrame):
        given = f"{type(readings).__module__}.{type(readings).__name__}"
        raise TypeError(f"readings must be a Spark DataFrame, not {given}")
    options = Detector(**options).options
    patience = None if forget_after is None else read_duration(forget_after, "forget_after")
    names, name_type = _column(readings, "sensor", sensor)
    times, time_type = _column(readings, "time", time)
    values = _column(readings, "value", value)[0].cast("double")
    clock = next(clock for kind, clock in _CLOCKS.items() if isinstance(time_type, kind))
    times = clock.to_number(times).cast("double")
    # A shuffle loses the order of arrival, and a retry must see the same series. Ordering ties by
    # value would draw a sawtooth; a hash does not.
    ties = sql.xxhash64(times, values)
    if sequence is not None:
        ties = sql.coalesce(_column(readings, "sequence", sequence)[0].cast("long"), ties)

    rows = _placeable(
        readings.select(
            names.cast("string").alias("sensor"),
            times.alias("time"),
            values.alias("value"),
            ties.alias("tie"),
        )
    )
    changes = _stream(rows, options, patience) if rows.isStreaming else _backfill(rows, options)
    return changes.withColumns(
        {"sensor": changes["sensor"].cast(name_type)}
        | {n: clock.from_number(changes[n]).cast(time_type) for n in ("time", "detected_time")}
    )


def _column(readings: DataFrame, role: str, name: str) -> tuple[Column, types.DataType]:
    if not isinstance(name, str):
        raise TypeError(f"{role} must be the name of a column, not {describe(name)}")
    column = sql.col("`" + name.replace("`", "``") + "`" if name in readings.columns else name)
    try:
        [field] = readings.select(column).schema
    except (AnalysisException, ValueError):
        raise ValueError(
            f"{role}={name!r} does not name one column of {readings.schema.simpleString()}"
        ) from None
    accepted, in_words = _ACCEPTED[role]
    if not isinstance(field.dataType, accepted):
        raise TypeError(
            f"the {role} column {name!r} must be {in_words}, "
            f"not {field.dataType.simpleString()}: cast it first"
        )
    return column, field.dataType


def _placeable(rows: DataFrame) -> DataFrame:
    """The rows that have a sensor and a time. The others are counted in the query's progress."""
    named = rows["sensor"].isNotNull()
    timed = sql.coalesce(sql.abs(rows["time"]) <= sys.float_info.max, sql.lit(False))
    return rows.observe(
        f"pulsestream_{uuid.uuid4().hex[:8]}",  # Spark refuses two of a name in one query
        sql.count_if(~named).alias("without_sensor"),
        sql.count_if(~timed).alias("without_time"),
    ).where(named & timed)


def _stream(rows: DataFrame, options: dict[str, Any], patience: float | None) -> DataFrame:
    return rows.groupBy("sensor").applyInPandasWithState(
        partial(_advance, options, patience),
        _CHANGES,
        _STATE,
        "append",
        GroupStateTimeout.ProcessingTimeTimeout if patience else GroupStateTimeout.NoTimeout,
    )


def _backfill(rows: DataFrame, options: dict[str, Any]) -> DataFrame:
    """Spark sorts, on disk if need be, so no sensor's history has to fit in memory."""
    ordered = rows.repartition("sensor").sortWithinPartitions("sensor", "time", "tie")
    return ordered.mapInPandas(partial(_run_through, options), _CHANGES)


# The rest runs on the executors.


def _advance(
    options: dict[str, Any],
    patience: float | None,
    key: Any,
    chunks: Iterable[pd.DataFrame],
    state: GroupState,
) -> Iterator[pd.DataFrame]:
    """Take one sensor through one micro-batch, whose rows come in chunks and in any order."""
    [name] = key
    sensor = _restore(name, state.get[0], options) if state.exists else Sensor(Detector(**options))
    if state.hasTimedOut:
        changes = sensor.flush()
        state.remove()
    else:
        parts = [[chunk[c].to_numpy() for c in ("value", "time", "tie")] for chunk in chunks]
        values, times, ties = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((ties, times))
        changes = sensor.update_many(values[order], times[order])
        state.update((sensor.to_bytes(),))
        if patience:
            state.setTimeoutDuration(math.ceil(1000 * patience))
    if changes:
        yield _as_rows(name, changes)


def _restore(name: str, saved: bytes, options: dict[str, Any]) -> Sensor:
    try:
        sensor = Sensor.from_bytes(saved)
    except ValueError as error:
        raise ValueError(f"the checkpoint of sensor {name!r} cannot be used: {error}") from None
    if sensor.detector.options != options:
        sensor.detector = Detector(**options)
        _warn_once(f"detector options changed to {options}: sensors will learn afresh from index 0")
    return sensor


@cache
def _warn_once(message: str) -> None:
    log.warning(message)


def _run_through(options: dict[str, Any], chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Take each sensor of a sorted partition from its first reading to its last."""
    pieces = (piece for chunk in chunks for piece in chunk.groupby("sensor", sort=False))
    for name, own in groupby(pieces, key=itemgetter(0)):
        sensor, changes = Sensor(Detector(**options)), []
        for _, rows in own:
            changes += sensor.update_many(rows["value"].to_numpy(), rows["time"].to_numpy())
        if changes := changes + sensor.flush():
            yield _as_rows(str(name), changes)


def _as_rows(name: str, changes: list[Change]) -> pd.DataFrame:
    def event_id(change: Change) -> str:
        """The consumer's id, also where the time column counts milliseconds or less."""
        return ChangeEvent(name, replace(change, time=read_time(change.time))).id

    return pd.DataFrame([{"id": event_id(c), "sensor": name, **asdict(c)} for c in changes])
