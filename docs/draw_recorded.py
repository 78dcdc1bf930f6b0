"""Draw recorded.png and paper.png, from simulated data: python -m docs.draw_recorded"""

from pathlib import Path

import numpy as np
from PIL import Image

from demos.paper_tables import STRONG, N, blocks
from pulsestream import segment
from pulsestream.plot import plot


def save(figure, name):
    path = Path(__file__).with_name(name)
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    flow = np.repeat([32.0, 30.1, 31.2], [500, 520, 420]) + 0.4 * rng.normal(size=1440)
    flow[760:790] = np.nan
    minutes = np.datetime64("2025-03-01T00:00") + np.arange(len(flow))
    save(plot(flow, times=minutes, title="Flow, l/min"), "recorded.png")

    x = blocks(STRONG) + rng.normal(size=N)
    save(plot(x, segment(x, "paper"), title="Strong blocks, Algorithm 1 mended"), "paper.png")
