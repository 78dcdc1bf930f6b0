from pathlib import Path
from typing import Annotated

import typer

from pulsestream.cli import options
from pulsestream.cli.options import LOGIN, option
from pulsestream.cli.output import Format, print_event, say

FEED, OUTPUT, PAGE = "Feed", "Publishing", "Page and metrics"


def mqtt(
    broker: Annotated[
        str | None,
        typer.Argument(help="mqtt://HOST:PORT, or mqtts://, ws:// or wss://.", show_default=False),
    ] = None,
    topic: Annotated[
        list[str] | None,
        option("--topic", "FILTER", FEED, "What to watch, such as 'sensors/#'. May be repeated."),
    ] = None,
    ignore: Annotated[
        list[str] | None, option("--ignore", "FILTER", FEED, "Topics to skip. May be repeated.")
    ] = None,
    state: Annotated[
        Path | None,
        option("--state", "FILE", FEED, "Keep everything here, and resume after a restart."),
    ] = None,
    config: Annotated[
        Path | None, option("--config", "FILE", FEED, "A TOML file of settings, also per topic.")
    ] = None,
    stale_after: Annotated[
        str | None,
        option("--stale-after", "TIME", FEED, "Report a sensor silent for so long, such as 10m."),
    ] = None,
    forget_after: Annotated[
        str | None,
        option("--forget-after", "TIME", FEED, "Drop a sensor silent for so long, such as 7d."),
    ] = None,
    max_sensors: Annotated[
        int | None, option("--max-sensors", "N", FEED, "Leave out sensors beyond so many.")
    ] = None,
    field: options.FieldOption = None,
    exclude: options.Exclude = None,
    key: options.Key = None,
    time_field: options.TimeField = None,
    timezone: options.Timezone = None,
    false_alarm_interval: options.FalseAlarmInterval = None,
    min_change: options.MinChange = None,
    direction: options.Direction = None,
    kinds: options.Kinds = None,
    windows: options.Windows = None,
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
    client_id: Annotated[
        str | None, option("--client-id", "ID", LOGIN, "For brokers that want a certain one.")
    ] = None,
    protocol: Annotated[
        str | None, option("--protocol", "VERSION", LOGIN, "5 or 3.1.1. Both are tried by default.")
    ] = None,
    prefix: Annotated[
        str | None, option("--prefix", "TOPIC", OUTPUT, "Publish under this, not pulsestream.")
    ] = None,
    no_publish: Annotated[
        bool, option("--no-publish", "", OUTPUT, "Only print; send the broker nothing.")
    ] = False,
    home_assistant: Annotated[
        bool, option("--home-assistant", "", OUTPUT, "Announce events by MQTT discovery.")
    ] = False,
    discovery_prefix: Annotated[
        str | None,
        option("--discovery-prefix", "TOPIC", OUTPUT, "If Home Assistant's is not homeassistant."),
    ] = None,
    http: Annotated[
        str | None,
        option("--http", "ADDRESS", PAGE, "Serve them at PORT (this machine only) or HOST:PORT."),
    ] = None,
    http_token_file: Annotated[
        Path | None,
        option("--http-token-file", "FILE", PAGE, "Or set PULSESTREAM_HTTP_TOKEN."),
    ] = None,
    form: options.FormatOption = Format.auto,
) -> None:
    """Watch a broker's topics; print each change, and publish it to pulsestream/changes/SENSOR."""
    from pulsestream.cli.running import run
    from pulsestream.mqtt import Consumer

    consumer = Consumer(
        broker,
        topic,
        config=config,
        ignore=ignore,
        state=state,
        stale_after=stale_after,
        forget_after=forget_after,
        max_sensors=max_sensors,
        fields=field,
        exclude=exclude,
        keys=key,
        time_field=time_field,
        timezone=timezone,
        username=username,
        password_file=password_file,
        ca_file=ca_file,
        cert_file=cert_file,
        key_file=key_file,
        client_id=client_id,
        protocol=protocol,
        prefix=prefix,
        publish=False if no_publish else None,
        home_assistant=home_assistant or None,
        discovery_prefix=discovery_prefix,
        http=http,
        http_token_file=http_token_file,
        **options.detector_options(false_alarm_interval, min_change, direction, kinds, windows),
    )

    async def print_events() -> None:
        async with consumer:
            async for event in consumer:
                print_event(event, form)

    run(print_events(), consumer.stop)
    say(f"stopped after {consumer.counters.summary()}")
