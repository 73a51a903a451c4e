"""The scores as tables and as a picture."""

import math
from collections.abc import Mapping
from pathlib import Path

from tools.common.pictures import new_figure, save
from tools.common.report import table
from tools.compare.cancellers import (OURS, OURS_FIRST, OURS_LINEAR, RIVALS, SPEEX, SPEEX_LINEAR,
                                      WEBRTC)

Rows = Mapping[str, Mapping[str, float]]  # dB, by scene and then by canceller.

MARKERS = {
    OURS: {"color": "tab:blue", "marker": "o", "zorder": 3},
    SPEEX: {"color": "tab:green", "marker": "s"},
    WEBRTC: {"color": "tab:orange", "marker": "D"},
    OURS_LINEAR: {"color": "tab:blue", "marker": "o", "fillstyle": "none", "zorder": 3},
    SPEEX_LINEAR: {"color": "tab:green", "marker": "s", "fillstyle": "none"},
    OURS_FIRST: {"color": "tab:blue", "marker": "x"},
}


def losses(scores: Mapping[str, float]) -> str:
    """Like is held against like, to the tenth of a dB that the table shows."""
    return "; ".join(f"{rival} by {lead:.1f}"
                     for ours, rivals in RIVALS.items() if ours in scores for rival in rivals
                     if rival in scores
                     and (lead := round(scores[rival], 1) - round(scores[ours], 1)) > 0)


def as_table(measure: str, rows: Rows) -> str:
    return table([f"{measure}, dB", *next(iter(rows.values())), "We lose to"],
                 [[name, *(f"{score:.1f}" for score in scores.values()), losses(scores)]
                  for name, scores in rows.items()])


def draw(measures: Mapping[str, Rows], path: Path) -> Path:
    heights = [len(rows) + 1 for rows in measures.values()]
    figure = new_figure(900, 140 + 22 * sum(heights))
    panels = figure.subplots(len(measures), sharex=True, gridspec_kw={"height_ratios": heights})
    for axes, (measure, rows) in zip(panels, measures.items()):
        for canceller, style in MARKERS.items():
            axes.plot([scores.get(canceller, math.nan) for scores in rows.values()],
                      range(len(rows)), linestyle="none", label=canceller, **style)
        axes.set_yticks(range(len(rows)), [name.replace("$", r"\$") for name in rows])
        axes.set(title=measure, ylim=(len(rows) - 0.5, -0.5))
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("dB; more is better")
    panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return save(figure, path)
