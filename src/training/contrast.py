"""Chooses, on the calls that are held out, how much steeper and lower the gains are made.

Gains that give the least error hedge, and leave a faint echo or noise. Each contrast removes more
of that at some cost to the voice. See Contrast in gains.h.
"""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from examples import CHUNK
from loss import (FIRST_AUDIBLE_CELL, STRIDE, audibility, floats, frame_logits, magnitudes,
                  root_targets)
from network import Network
from weights import input_step

Contrast = tuple[float, float, float]

PLAIN = (1.0, 0.0, 0.0)
CONTRASTS = list(itertools.product((1.0, 1.2, 1.45), (0.5, 0.0, -0.5, -1.0, -2.0),
                                   (0.0, -2.5, -4.0, -6.0)))
# Nobody hears an error below these.
VOICE_CAP_DB = 30
REMOVED_CAP_DB = 50
FEWEST_FRAMES = 20
# The share of the talkers who count as the worst.
WORST = 0.2


@dataclass(frozen=True)
class Score:
    contrast: Contrast
    removed_db: float
    voice_db: float
    # What comes through of the worst talkers' worst stretch.
    worst_db: float

    def cost_db(self, plain: "Score") -> float:
        return plain.voice_db - self.voice_db + plain.worst_db - self.worst_db


def capped_db(signal: Tensor, error: Tensor, cap_db: float) -> float:
    if len(signal) < FEWEST_FRAMES or not signal.any():
        return math.nan
    return -10 * math.log10(float(error.sum() / signal.sum()) + 10 ** (-cap_db / 10))


def by_stretch(values: Tensor) -> Tensor:
    """From frames and cells to means over the stretches that the loss judges."""
    return values.sum(1).view(-1, CHUNK // STRIDE).mean(1)


def call_scores(network: Network, frames: np.ndarray,
                labels: np.ndarray) -> list[tuple[float, float, float]]:
    """For each contrast: what is removed in the pauses, the voice kept outside them, and the share
    of the voice that comes through in its worst stretch."""
    inputs = floats(frames["inputs"])[:, None] * input_step(network, 0)
    outputs = network(inputs, torch.zeros(1, 1, network.layout.hidden))[0][::STRIDE, 0]
    frames, labels = frames[::STRIDE, None], labels[::STRIDE]
    logits, size, target = (values[:, FIRST_AUDIBLE_CELL:] for values in (
        frame_logits(network, outputs, frames), magnitudes(frames, labels),
        root_targets(frames).square()))
    silence = torch.sigmoid(-outputs[:, -1:])
    wanted = floats(frames["wanted"] / labels["scale"][:, None])
    talks = wanted[:, 0] > 1e-3
    plain_to_hear = audibility(by_stretch(wanted), by_stretch(size.square())) > 0.7
    whole = by_stretch((target.clamp(max=1) * size).square())[plain_to_hear]
    scores = []
    for slope, bias, in_pauses in CONTRASTS:
        gain = torch.sigmoid(slope * logits + bias + in_pauses * silence)
        miss = (gain - target) * size
        kept = by_stretch((torch.minimum(gain, target) * size).square())[plain_to_hear]
        scores.append((
            capped_db(size[~talks].square(), miss[~talks].clamp(min=0).square(), REMOVED_CAP_DB),
            capped_db((target * size)[talks].square(), miss[talks].square(), VOICE_CAP_DB),
            float((kept / whole).min()) if len(whole) else math.nan))
    return scores


def scores_of(network: Network, calls: list[tuple[np.ndarray, np.ndarray]]) -> list[Score]:
    with torch.no_grad():
        removed, voice, kept = np.array([call_scores(network, *call) for call in calls]).T
    talkers = np.sort(kept[:, ~np.isnan(kept[0])], axis=1)
    worst = talkers[:, :max(1, round(WORST * talkers.shape[1]))].mean(axis=1)
    return [Score(*row) for row in zip(CONTRASTS, np.nanmean(removed, axis=1),
                                       np.nanmean(voice, axis=1), 10 * np.log10(worst))]


def choose(scores: list[Score], costs_db: tuple[float, ...]) -> list[Score]:
    """For each cost to the voice, the contrast that removes most."""
    plain = next(score for score in scores if score.contrast == PLAIN)
    return [max((score for score in scores if score.cost_db(plain) <= cost_db),
                key=lambda score: score.removed_db) for cost_db in costs_db]


def write(chosen: list[Score], path: Path) -> None:
    """As C++, for the engine to include."""
    rows = ["// Removed {0.removed_db:.1f} dB, voice kept {0.voice_db:.1f} dB, the worst talkers "
            "{0.worst_db:.1f} dB.\nContrast{{{1}F, {2}F, {3}F}}".format(score, *score.contrast)
            for score in chosen]
    path.write_text("// Written by ./run train, from its held-out calls.\n" + ",\n".join(rows)
                    + "\n")
