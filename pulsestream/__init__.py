"""Online change detection for sensor feeds, built on the PULSE criterion."""

__version__ = "0.1.0"
