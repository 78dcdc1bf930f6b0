"""The options for reading files, which `detect` and `replay` share."""

import codecs
from typing import Annotated

from pulsestream.cli.options import option
from pulsestream.errors import ConfigError
from pulsestream.readers.fields import Fields
from pulsestream.readers.files import FileOptions
from pulsestream.readers.files.dates import ORDERS, SERIAL
from pulsestream.readers.times import read_zone

PANEL = "File (worked out from it unless given)"

Delimiter = Annotated[
    str | None, option("--delimiter", "CHAR", PANEL, "A character, or comma, tab or space.")
]
Decimal = Annotated[str | None, option("--decimal", "MARK", PANEL, "point or comma.")]
DateFormat = Annotated[
    str | None,
    option("--date-format", "FORMAT", PANEL, "dmy, mdy, ymd, excel, or like '%d.%m.%Y %H:%M'."),
]
Encoding = Annotated[str | None, option("--encoding", "NAME", PANEL, "Such as cp1250.")]
Sheet = Annotated[str | None, option("--sheet", "NAME", PANEL, "The sheet of a workbook.")]

_NAMED = {"comma": ",", "point": ".", "semicolon": ";", "space": " ", "tab": "\t", "\\t": "\t"}


def file_options(
    *,
    field: list[str] | None,
    exclude: list[str] | None,
    key: list[str] | None,
    time_field: str | None,
    timezone: str | None,
    delimiter: str | None,
    decimal: str | None,
    date_format: str | None,
    encoding: str | None,
    sheet: str | None,
) -> FileOptions:
    if delimiter is not None:
        delimiter = _NAMED.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ConfigError(
                f"--delimiter takes one character, or tab or space, not {delimiter!r}"
            )
    if decimal is not None and (decimal := _NAMED.get(decimal, decimal)) not in (".", ","):
        raise ConfigError(f"--decimal takes point or comma, not {decimal!r}")
    if date_format not in (None, SERIAL, *ORDERS) and "%" not in str(date_format):
        raise ConfigError(
            f"--date-format takes dmy, mdy, ymd, {SERIAL} or a pattern like '%d.%m.%Y %H:%M', "
            f"not {date_format!r}"
        )
    if encoding is not None:
        try:
            "".encode(codecs.lookup(encoding).name)  # refuses codecs that are not for text
        except LookupError:
            raise ConfigError(f"unknown encoding {encoding!r}; use one like cp1250") from None
    fields = Fields(
        fields=field or (),
        exclude=exclude or (),
        keys=key or (),
        time_field=time_field,
        zone=read_zone(timezone or "UTC"),
    )
    return FileOptions(fields, encoding, delimiter, decimal, date_format, sheet)
