"""Readings through a fleet as the MQTT consumer takes them, to compare the bulk paths with."""

from pulsestream.events import ChangeEvent


def changes(sensor, readings):
    """`readings` holds values and times."""
    found = (sensor.feed(*reading) for reading in readings if not sensor.screen(*reading))
    return list(filter(None, found))


def events(fleet, rows):
    """`rows` holds names, values and times."""
    return [
        ChangeEvent(name, change)
        for name, *reading in rows
        for change in changes(fleet.sensor(name), [reading])
    ]
