"""Input that has to wait for the rest of the file waits on disk, so that memory stays flat."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain

import numpy as np

from pulsestream.readers.files.context import READING, Batch, Chunk, Context, FileError
from pulsestream.readers.files.records import Records
from pulsestream.readers.files.table import Table

MOST_PAUSES = 10  # about two seconds; a live feed cannot be waited on to settle a doubt
DECIDING_READINGS = 20_000  # for the order; at least two for each of the most sensors
FEWEST_FALLS = 5  # a few stragglers at the start of a live feed must not make it wait for an end
FALLS_PER_RISE = 4

PAUSE: Batch = np.empty(0, READING)


def without_doubt(chunks: Iterable[Chunk], reader: Table | Records) -> Iterator[Batch]:
    """Read each chunk; but hold those with a date or number in doubt until later ones settle it."""
    with ExitStack() as stack:
        held, pauses = None, 0
        for chunk in chunks:
            if not chunk.rows:
                pauses += held is not None
                if pauses > MOST_PAUSES:
                    break
                yield PAUSE
                continue
            if not (chunk := reader.columns(chunk)).lines:
                continue
            reader.survey(chunk)
            if reader.doubt():
                held = held or stack.enter_context(tempfile.TemporaryFile("w+", encoding="ascii"))
                print(json.dumps([list(chunk.lines), chunk.rows]), file=held)
                continue
            if held:
                held.seek(0)
                yield from filter(len, (reader.read(Chunk(*json.loads(line))) for line in held))
                stack.close()
                held, pauses = None, 0
            yield from filter(len, [reader.read(chunk)])
    if doubt := reader.doubt():
        raise FileError(doubt)
    reader.finish()


def oldest_first(batches: Iterator[Batch], context: Context) -> Iterator[Batch]:
    """Turn the readings round if the first of them run from new to old."""
    first = [PAUSE]
    for batch in batches:
        first.append(batch)
        count = sum(map(len, first))
        if count >= DECIDING_READINGS or (count and not len(batch)):
            break
        if not count:
            first.pop()
            yield PAUSE
    if not _is_newest_first(np.concatenate(first)):
        yield from chain(first[1:], batches)
        return
    context.note("the newest rows come first, so they are taken from the end")
    with tempfile.TemporaryFile() as held:
        sizes = []
        for batch in chain(first, batches):
            if len(batch):
                sizes.append(held.write(batch[::-1].tobytes()))
            else:
                yield PAUSE
        end = held.tell()
        for size in reversed(sizes):
            end = held.seek(end - size)
            yield np.frombuffer(held.read(size), READING)


def _is_newest_first(batch: Batch) -> bool:
    ordered = batch[np.argsort(batch["sensor"], kind="stable")]
    steps = np.diff(ordered["time"])[ordered["sensor"][1:] == ordered["sensor"][:-1]]
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    return bool(falls >= FEWEST_FALLS and falls > FALLS_PER_RISE * rises)
