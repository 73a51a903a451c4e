"""The paper's three figures."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from support.audio import Samples
from tools.common.pictures import new_figure, save
from tools.paper.experiments import RATE, Result

STYLES: dict[str, dict[str, str]] = {
    "FBLMS": {"label": "FBLMS", "color": "tab:gray"},
    "FKF": {"label": "FKF", "color": "tab:green"},
    "PFKF": {"label": "PFKF", "color": "tab:orange"},
    "literal": {"label": "MPFKF as printed", "color": "tab:red"},
    "mpfkf-full": {"label": "mpfkf-full", "color": "tab:purple", "linestyle": "--"},
    "mpfkf": {"label": "mpfkf", "color": "tab:blue", "linestyle": "-."},
}
LAST_TAPS = 10
HIGHEST_DB = 10


def _label_curves(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="Time (s)", ylabel="Misalignment (dB)")
    axes.margins(x=0)
    axes.grid(alpha=0.3)


def _draw_curves(axes: Axes, result: Result, title: str) -> None:
    for form, style in STYLES.items():
        # A curve that diverges leaves through the top.
        curve = np.fmin(result.misalignment_db(form), 2 * HIGHEST_DB)
        axes.plot(result.times_s(form), curve, **style)
    axes.set_ylim(top=min(HIGHEST_DB, axes.get_ylim()[1]))
    _label_curves(axes, title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def noise(result: Result, path: Path) -> Path:
    figure = new_figure(1000, 360)
    taps, curves = figure.subplots(1, 2)
    numbers = np.arange(len(result.taps("Wiener")))[-LAST_TAPS:]
    for form, style in STYLES.items():
        taps.plot(numbers, result.taps(form)[numbers], **style)
    taps.legend(handles=taps.plot(numbers, result.taps("Wiener")[numbers], "ko", fillstyle="none",
                                  label="Wiener solution"))
    taps.set(title="The last taps at the end", xlabel="Tap")
    _draw_curves(curves, result, "Distance from the Wiener solution")
    return save(figure, path)


def transition(results: Mapping[float, Result], forms: list[str], path: Path) -> Path:
    figure = new_figure(1000, 320)
    panels = figure.subplots(1, len(forms), sharey=True)
    for axes, form in zip(panels, forms):
        for factor, result in results.items():
            axes.plot(result.times_s(form), result.misalignment_db(form), label=f"A = {factor:g}")
        _label_curves(axes, STYLES[form]["label"])
        axes.label_outer()
    panels[0].legend()
    return save(figure, path)


def speech(result: Result, room: Samples, path: Path) -> Path:
    figure = new_figure(1000, 360)
    response, curves = figure.subplots(1, 2)
    response.plot(1000 * np.arange(len(room)) / RATE, room, color="black", linewidth=0.5)
    response.axvspan(0, 1000 * len(result.taps("Wiener")) / RATE, color="tab:blue", alpha=0.12,
                     label="Covered by the filter")
    response.set(title="The echo path", xlabel="Time (ms)")
    response.legend()
    _draw_curves(curves, result, "Distance from the Wiener solution, on speech")
    return save(figure, path)
