"""Online change detection for sensor feeds, built on the PULSE criterion."""

from pulsestream.change import Change
from pulsestream.detector import Detector
from pulsestream.pulse import Pulse
from pulsestream.segmentation import segment
from pulsestream.tracing import Trace, trace

__all__ = ["Change", "Detector", "Pulse", "Trace", "segment", "trace"]
__version__ = "0.1.0"
