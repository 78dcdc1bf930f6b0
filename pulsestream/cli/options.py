"""Options that several commands share. Each is None unless the user gave it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pulsestream import Detector
from pulsestream.cli.output import Format
from pulsestream.errors import ConfigError


def option(name: str, metavar: str, panel: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, rich_help_panel=panel, help=help, show_default=False)


FormatOption = Annotated[
    Format, typer.Option("--format", help="auto is text on a terminal and JSON Lines in a pipe.")
]

FalseAlarmInterval = Annotated[
    int | None,
    option("--false-alarm-interval", "N", "Detector", "Mean readings between false alarms."),
]
MinChange = Annotated[
    float | None,
    option("--min-change", "SIZE", "Detector", "Smallest change to report, in the sensor's unit."),
]
Direction = Annotated[str | None, option("--direction", "WAY", "Detector", "both, up or down.")]
Kinds = Annotated[str | None, option("--kinds", "LIST", "Detector", "mean, variance or both.")]
Windows = Annotated[
    str | None, option("--windows", "LIST", "Detector", "Window lengths, such as 8,32,128.")
]

FieldOption = Annotated[
    list[str] | None,
    option("--field", "PATTERN", "Fields", "Watch only these fields. May be repeated."),
]
Exclude = Annotated[
    list[str] | None,
    option("--exclude", "PATTERN", "Fields", "Leave these fields out. May be repeated."),
]
Key = Annotated[
    list[str] | None,
    option("--key", "FIELD", "Fields", "A field that says which device. May be repeated."),
]
TimeField = Annotated[
    str | None, option("--time-field", "FIELD", "Fields", "The field with the time, or 'none'.")
]
Timezone = Annotated[
    str | None,
    option("--timezone", "ZONE", "Fields", "The zone of times that name none. UTC if not given."),
]

LOGIN = "Connection"
Username = Annotated[
    str | None, option("--username", "NAME", LOGIN, "Or set PULSESTREAM_USERNAME.")
]
PasswordFile = Annotated[
    Path | None, option("--password-file", "FILE", LOGIN, "Or set PULSESTREAM_PASSWORD.")
]
CaFile = Annotated[
    Path | None, option("--ca-file", "FILE", LOGIN, "Trust this CA instead of the system's.")
]
CertFile = Annotated[Path | None, option("--cert-file", "FILE", LOGIN, "A client certificate.")]
KeyFile = Annotated[
    Path | None, option("--key-file", "FILE", LOGIN, "The client certificate's key.")
]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def detector_options(
    false_alarm_interval: int | None,
    min_change: float | None,
    direction: str | None,
    kinds: str | None,
    windows: str | None,
) -> dict[str, Any]:
    """Return, checked, the arguments for `Detector` that the user gave."""
    options = given(
        false_alarm_interval=false_alarm_interval, min_change=min_change, direction=direction
    )
    if kinds is not None:
        names = ["mean", "variance"] if kinds == "both" else kinds.split(",")
        options["kinds"] = tuple(name.strip() for name in names)
    if windows is not None:
        try:
            options["windows"] = tuple(int(window) for window in windows.split(","))
        except ValueError:
            raise ConfigError(f"--windows takes whole numbers like 8,32, not {windows!r}") from None
    try:
        Detector(**options)
    except (TypeError, ValueError) as error:
        raise ConfigError(str(error)) from None
    return options
