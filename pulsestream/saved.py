"""A detector as bytes. The layout is in docs/library.md; nothing in it is executed on loading."""

import json
import struct
import sys
import zlib
from typing import Any

# Arrays are saved in the machine's own byte order, so a machine of the other order refuses them.
MAGIC = b"PULS" if sys.byteorder == "little" else b"SLUP"
VERSION = 1

_HEAD = struct.Struct("<4sHI")  # magic, version, length of the JSON header
_CHECKSUM = struct.Struct("<I")
_NUMBER_CODES = {bool: "?", int: "q", float: "d"}


class _Layout:
    """A core class lists in STATE what readings change; its options fix all the rest."""

    def __init__(self, part: object) -> None:
        names = [name for base in type(part).__mro__[::-1] for name in vars(base).get("STATE", ())]
        values = {name: getattr(part, name) for name in names}
        self.numbers = [name for name in names if type(values[name]) in _NUMBER_CODES]
        self.arrays = [name for name in names if hasattr(values[name], "itemsize")]
        self.parts = [name for name in names if name not in self.numbers + self.arrays]
        codes = [_NUMBER_CODES[type(values[name])] for name in self.numbers]
        self.packing = struct.Struct("<" + "".join(codes))


_LAYOUTS: dict[type, _Layout] = {}


def dump(name: str, options: dict[str, Any], engine: object) -> bytes:
    header = json.dumps({"class": name, "options": options}).encode()
    parts = _parts(engine)
    numbers = [
        layout.packing.pack(*[getattr(part, number) for number in layout.numbers])
        for part, layout in parts
    ]
    body = b"".join([_HEAD.pack(MAGIC, VERSION, len(header)), header, *numbers, *_arrays(parts)])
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


def restore(engine: object, state: bytes) -> None:
    """Fill a new engine, built from the saved options, with the saved state."""
    parts = _parts(engine)
    arrays = _arrays(parts)
    if len(state) != sum(layout.packing.size for _, layout in parts) + sum(map(len, arrays)):
        raise ValueError("the saved detector is damaged: its state does not fit its options")
    at = 0
    for part, layout in parts:
        for number, value in zip(
            layout.numbers, layout.packing.unpack_from(state, at), strict=True
        ):
            setattr(part, number, value)
        at += layout.packing.size
    for array in arrays:
        array[:] = state[at : at + len(array)]
        at += len(array)
    # The compiled core does not check its indices, and a checksum can be forged.
    if not all(part.is_sound() for part, _ in parts if hasattr(part, "is_sound")):
        raise ValueError("the saved detector is damaged: its state is impossible")


def _parts(part: Any) -> list[tuple[Any, _Layout]]:
    """The core objects that make up `part`, itself first."""
    layout = _LAYOUTS.get(type(part)) or _LAYOUTS.setdefault(type(part), _Layout(part))
    found = [(part, layout)]
    for name in layout.parts:
        if (inner := getattr(part, name)) is not None:
            found += _parts(inner)
    return found


def _arrays(parts: list[tuple[Any, _Layout]]) -> list[memoryview]:
    """Writable views of the bytes of every array."""
    return [
        memoryview(getattr(part, name)).cast("B")
        for part, layout in parts
        for name in layout.arrays
    ]
