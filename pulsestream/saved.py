"""A detector as bytes. The layout is in docs/library.md; nothing in it is executed on loading."""

import json
import struct
import sys
import zlib
from collections.abc import Iterator
from operator import attrgetter, itemgetter
from typing import Any

# Arrays are saved in the machine's own byte order, so a machine of the other order refuses them.
MAGIC = b"PULS" if sys.byteorder == "little" else b"SLUP"
VERSION = 1

_HEAD = struct.Struct("<4sHI")  # magic, version, length of the JSON header
_CHECKSUM = struct.Struct("<I")
_NUMBER_CODES = {bool: "?", int: "q", float: "d"}
_MOST_LAYOUTS = 64  # a fleet has few sets of options, but a search for the best has no end of them


class _Layout:
    """Where the engines with one set of options keep their state.

    A core class lists in STATE what readings change; its options fix all the rest. Spark loads and
    saves every sensor in every batch, so the engine's parts are searched only once.
    """

    def __init__(self, engine: object) -> None:
        paths, parts = zip(*_parts(engine, ""), strict=True)
        self._inner_parts = attrgetter(*(path[1:] for path in paths[1:]))
        state = [(at, *field) for at, part in enumerate(parts) for field in _state(part).items()]
        self.numbers = _Fields([field for field in state if type(field[2]) in _NUMBER_CODES])
        self.arrays = _Fields([field for field in state if hasattr(field[2], "itemsize")])
        self.checked = [at for at, part in enumerate(parts) if hasattr(part, "is_sound")]
        codes = [_NUMBER_CODES[type(number)] for number in self.numbers.get(parts)]
        self.packing = struct.Struct("<" + "".join(codes))
        self.size = self.packing.size + sum(memoryview(a).nbytes for a in self.arrays.get(parts))

    def parts(self, engine: object) -> tuple[Any, ...]:
        return engine, *self._inner_parts(engine)


class _Fields:
    """Attributes of an engine's parts, each given as the part's position, a name and a value."""

    def __init__(self, fields: list[tuple[int, str, Any]]) -> None:
        positions, self._names, _ = zip(*fields, strict=True)
        self._owners = itemgetter(*positions)

    def get(self, parts: tuple[Any, ...]) -> Iterator[Any]:
        return map(getattr, self._owners(parts), self._names)

    def set(self, parts: tuple[Any, ...], values: tuple[Any, ...]) -> None:
        list(map(setattr, self._owners(parts), self._names, values))


_LAYOUTS: dict[tuple[Any, ...], _Layout] = {}


def _layout(engine: object, options: dict[str, Any]) -> _Layout:
    key = type(engine), *options.values()
    if len(_LAYOUTS) > _MOST_LAYOUTS:
        _LAYOUTS.clear()
    return _LAYOUTS.get(key) or _LAYOUTS.setdefault(key, _Layout(engine))


def dump(name: str, options: dict[str, Any], engine: object) -> bytes:
    header = json.dumps({"class": name, "options": options}).encode()
    layout = _layout(engine, options)
    parts = layout.parts(engine)
    numbers, arrays = layout.packing.pack(*layout.numbers.get(parts)), layout.arrays.get(parts)
    body = b"".join([_HEAD.pack(MAGIC, VERSION, len(header)), header, numbers, *arrays])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def load(name: str, data: bytes) -> tuple[dict[str, Any], bytes]:
    """The options that rebuild the detector, and the state to `restore` into its engine."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"a saved detector is bytes, not {type(data).__name__}")
    data = bytes(data)
    if len(data) < _HEAD.size + _CHECKSUM.size or not data.startswith(MAGIC):
        raise ValueError("these bytes are not a saved pulsestream detector")
    body, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if _CHECKSUM.pack(zlib.crc32(body)) != checksum:
        raise ValueError("the saved detector is damaged: its checksum does not match")
    _, version, header_size = _HEAD.unpack_from(body)
    if version != VERSION:
        raise ValueError(
            f"the saved detector has format version {version}, and this release reads "
            f"version {VERSION}: upgrade pulsestream"
        )
    header = json.loads(body[_HEAD.size : _HEAD.size + header_size])
    if header["class"] != name:
        raise ValueError(f"these bytes hold a {header['class']}, not a {name}")
    return header["options"], body[_HEAD.size + header_size :]


def restore(engine: object, options: dict[str, Any], state: bytes) -> None:
    """Fill a new engine, built from the saved options, with the saved state."""
    layout = _layout(engine, options)
    if len(state) != layout.size:
        raise ValueError("the saved detector is damaged: its state does not fit its options")
    parts = layout.parts(engine)
    layout.numbers.set(parts, layout.packing.unpack_from(state))
    end = layout.packing.size
    for array in layout.arrays.get(parts):
        cells = memoryview(array).cast("B")
        start, end = end, end + len(cells)
        cells[:] = state[start:end]
    # The compiled core does not check its indices, and a checksum can be forged.
    if not all(parts[at].is_sound() for at in layout.checked):
        raise ValueError("the saved detector is damaged: its state is impossible")


def _state(part: object) -> dict[str, Any]:
    names = [name for base in type(part).__mro__[::-1] for name in vars(base).get("STATE", ())]
    return {name: getattr(part, name) for name in names}


def _parts(part: object, path: str) -> Iterator[tuple[str, Any]]:
    """The core objects that make up `part`, itself first, with their paths such as ".a.b"."""
    yield path, part
    for name, inner in _state(part).items():
        if hasattr(inner, "STATE"):
            yield from _parts(inner, f"{path}.{name}")
