"""Small PNG files from Matplotlib, with no display."""

from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def new_figure(width_px: int, height_px: int) -> Figure:
    return Figure(figsize=(width_px / 90, height_px / 90), dpi=90, constrained_layout=True)


def save(figure: Figure, path: Path) -> Path:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    # With an alpha channel Pillow picks its octree method, which keeps thin lines' colours.
    image.quantize(128).convert("RGB").quantize(128).save(path, optimize=True)
    return path
