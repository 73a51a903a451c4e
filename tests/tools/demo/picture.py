"""Waveforms and spectrograms, before and after."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from support.audio import Samples
from tools.common.pictures import new_figure, save

COLUMNS = 1200
RANGE_DB = 60
HIGHEST_HZ = 8000

Caption = tuple[str, float, float]  # A text, and the seconds from and to which it holds.


def _spectrogram_db(samples: Samples, rate: int) -> tuple[Samples, float]:
    """Returns the frequency of its top row as well."""
    size = rate // 32
    frequencies, _, power = signal.spectrogram(np.pad(samples, size // 2), rate, "hann", size,
                                               size // 2, detrend=False)
    shown = frequencies <= HIGHEST_HZ
    groups = np.array_split(power[shown], min(COLUMNS, power.shape[1]), axis=1)
    power = np.column_stack([group.mean(axis=1) for group in groups])
    return 10 * np.log10(power + 1e-20), frequencies[shown][-1]


def _draw_waveform(axes: Axes, samples: Samples, seconds: float, color: str, label: str) -> None:
    groups = np.array_split(samples, min(COLUMNS, len(samples)))
    axes.fill_between(np.linspace(0, seconds, len(groups)), [group.min() for group in groups],
                      [group.max() for group in groups], color=color, linewidth=0.4, label=label)


def draw(before: Samples, after: Samples, rate: int, captions: Sequence[Caption],
         path: Path) -> Path:
    figure = new_figure(900, 440)
    waves, *panels = figure.subplots(3, sharex=True)
    seconds = len(before) / rate
    _draw_waveform(waves, before, seconds, "tab:orange", "Before")
    _draw_waveform(waves, after, seconds, "tab:blue", "After")
    waves.set(xlim=(0, seconds), yticks=[])
    waves.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, start_s, end_s in captions:
        waves.text((start_s + end_s) / 2, 1.04, text, ha="center", va="bottom",
                   transform=waves.get_xaxis_transform())
        waves.axvline(start_s, color="black", linewidth=0.6)

    spectrograms = [_spectrogram_db(samples, rate) for samples in (before, after)]
    top_db = np.percentile(spectrograms[0][0], 98)
    for axes, label, (image, top_hz) in zip(panels, ("Before", "After"), spectrograms):
        shading = axes.imshow(image - top_db, origin="lower", aspect="auto", cmap="magma",
                              extent=(0, seconds, 0, top_hz / 1000), vmin=-RANGE_DB, vmax=0)
        axes.set_ylabel(f"{label} (kHz)")
    panels[-1].set_xlabel("Time (s)")
    figure.colorbar(shading, ax=panels, label="dB", pad=-0.08)
    return save(figure, path)
