from typing import Annotated

import typer

from pulsestream.errors import ConfigError

TIME_LIMIT = 25.0  # seconds; it ends by itself even on a machine too slow to finish


def demo(
    http: Annotated[
        bool, typer.Option("--http", help="Play on until Ctrl-C, and show the live page.")
    ] = False,
    address: Annotated[
        str | None,
        typer.Argument(help="After --http: the page's PORT or HOST:PORT.", show_default=False),
    ] = None,
) -> None:
    """Send recordings through an embedded broker, and show the events beside the truth."""
    if http:
        _show_page(address)
    elif address:
        raise ConfigError(f"an address is for the page: pulsestream demo --http {address}")
    else:
        _show_report()


def _show_page(address: str | None) -> None:
    import asyncio

    from pulsestream.cli.output import print_event, say
    from pulsestream.cli.running import run
    from pulsestream.demo import live

    interrupted = asyncio.Event()

    async def print_events() -> None:
        async with live.consumer(address, interrupted) as consumer:
            say("playing the demo feed until Ctrl-C")
            async for event in consumer:
                print_event(event)

    run(print_events(), interrupted.set)


def _show_report() -> None:
    import asyncio

    from rich.console import Console

    from pulsestream.cli.running import run
    from pulsestream.demo import feed, recordings, report
    from pulsestream.events import ChangeEvent
    from pulsestream.mqtt import Consumer

    feed.check_installed()
    console = Console(highlight=False)
    played = recordings.load()
    total = sum(len(recording.values) for recording in played)
    events: list[ChangeEvent] = []
    interrupted = asyncio.Event()

    async def watch() -> None:
        async with (
            feed.embedded_broker() as url,
            Consumer(url, "demo/#", protocol="3.1.1") as consumer,
        ):
            console.print(f"Publishing {total:,} readings to a broker at {url}\n", style="bold")
            playing = asyncio.create_task(feed.play(url, played, consumer))
            ending = asyncio.create_task(asyncio.wait_for(interrupted.wait(), TIME_LIMIT))
            ending.add_done_callback(lambda _: consumer.stop())
            async for event in consumer:
                if isinstance(event, ChangeEvent):
                    events.append(event)
                    console.print(f"[cyan]{event.sensor:17}[/]  {event.describe()}", soft_wrap=True)
            for task in playing, ending:
                task.cancel()
            await asyncio.gather(playing, ending, return_exceptions=True)
        if consumer.counters.readings < total:
            console.print(f"\nStopped early, after {consumer.counters.readings:,} readings.")
            raise typer.Exit(1)

    run(watch(), interrupted.set)
    report.show(console, played, events)
    console.print("Next, your own: [bold]pulsestream mqtt mqtt://HOST:1883 --topic 'sensors/#'")
