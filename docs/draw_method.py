"""Draws method.png: python -m docs.draw_method"""

from pathlib import Path

import numpy as np

from pulsestream import Pulse
from pulsestream.plot import plot

WINDOW, RIDGE = 32, 0.49
x = np.repeat([0.0, 2.5, 1.0], 300) + np.random.default_rng(3).normal(0, 0.7, 900)
figure = plot(x, Pulse(WINDOW, RIDGE).update_many(x), window=WINDOW, ridge=RIDGE)
figure.savefig(Path(__file__).with_name("method.png"), dpi=80)
