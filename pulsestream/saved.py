"""A detector as bytes. The layout is in docs/library.md; nothing in it is executed on loading."""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

MAGIC = b"PULS"
VERSION = 1

_HEAD = struct.Struct("<4sHI")  # magic, version, length of the JSON header
_CHECKSUM = struct.Struct("<I")
_SCALAR_CODES = {bool: "?", int: "q", float: "d"}


def dump(name: str, options: dict[str, Any], engine: object) -> bytes:
    header = json.dumps({"class": name, "options": options}).encode()
    scalars, rings = _fields(engine)
    values = [getattr(owner, field) for owner, field in scalars]
    body = b"".join(
        [
            _HEAD.pack(MAGIC, VERSION, len(header)),
            header,
            _layout(values).pack(*values),
            *(ring.astype(ring.dtype.newbyteorder("<"), copy=False).tobytes() for ring in rings),
        ]
    )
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
    scalars, rings = _fields(engine)
    layout = _layout([getattr(owner, field) for owner, field in scalars])
    if len(state) != layout.size + sum(ring.nbytes for ring in rings):
        raise ValueError("the saved detector is damaged: its state does not fit its options")
    for (owner, field), value in zip(scalars, layout.unpack_from(state), strict=True):
        setattr(owner, field, value)
    offset = layout.size
    for ring in rings:
        ring[:] = np.frombuffer(state, ring.dtype.newbyteorder("<"), len(ring), offset)
        offset += ring.nbytes
    # The compiled core does not check its indices, and a checksum can be forged.
    if not all(part.is_sound() for part in _parts(engine) if hasattr(part, "is_sound")):
        raise ValueError("the saved detector is damaged: its state is impossible")


def _layout(values: list[Any]) -> struct.Struct:
    return struct.Struct("<" + "".join([_SCALAR_CODES[type(value)] for value in values]))


def _fields(engine: object) -> tuple[list[tuple[object, str]], list[np.ndarray]]:
    """Every number in the engine, as (owner, name), and a writable view of every array."""
    scalars, rings = [], []
    for owner in _parts(engine):
        for field in _state_names(owner):
            value = getattr(owner, field)
            if type(value) in _SCALAR_CODES:
                scalars.append((owner, field))
            elif hasattr(value, "itemsize"):
                rings.append(np.asarray(value))
    return scalars, rings


def _parts(owner: object) -> Iterator[object]:
    """The core objects that make up `owner`, itself first."""
    yield owner
    for field in _state_names(owner):
        value = getattr(owner, field)
        for part in value if isinstance(value, list) else [value]:
            if hasattr(part, "STATE"):
                yield from _parts(part)


def _state_names(owner: object) -> list[str]:
    """Each core class lists in STATE what readings change; the options fix all the rest."""
    return [name for base in type(owner).__mro__[::-1] for name in vars(base).get("STATE", ())]
