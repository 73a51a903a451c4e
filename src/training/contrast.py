"""Chooses, on the calls that are held out, how much steeper and lower the gains are made.

Gains that give the least error hedge, and leave a faint echo or noise. Each contrast removes more
of that at some cost to the voice. See Contrast in gains.h.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from loss import FIRST_AUDIBLE_CELL, STRIDE, floats, frame_logits, magnitudes, root_targets
from network import Network
from weights import input_step

SLOPES = (1.0, 1.2, 1.45)
BIASES = (1.0, 0.0, -0.5, -1.0, -2.0)
BIASES_IN_PAUSES = (0.0, -2.5, -4.0, -6.0)
# The table has a row for each of these costs to the voice.
COSTS_DB = (0.25, 0.5, 1.0, 2.0, 3.0)
# Nobody hears an error below these.
VOICE_CAP_DB = 30
REMOVED_CAP_DB = 50
FEWEST_FRAMES = 20


@dataclass(frozen=True)
class Score:
    contrast: tuple[float, float, float]
    removed_db: float
    voice_db: float


def capped_db(signal: Tensor, error: Tensor, cap_db: float) -> float:
    if len(signal) < FEWEST_FRAMES or not signal.any():
        return math.nan
    return -10 * math.log10(float(error.sum() / signal.sum()) + 10 ** (-cap_db / 10))


def call_scores(network: Network, frames: np.ndarray, labels: np.ndarray,
                contrasts: list[tuple[float, float, float]]) -> list[tuple[float, float]]:
    """For each contrast: what is removed in the pauses, and the voice kept outside them."""
    inputs = floats(frames["inputs"])[:, None] * input_step(network, 0)
    outputs = network(inputs, torch.zeros(1, 1, network.layout.hidden))[0][::STRIDE, 0]
    frames, labels = frames[::STRIDE, None], labels[::STRIDE]
    logits, size, target = (values[:, FIRST_AUDIBLE_CELL:] for values in (
        frame_logits(network, outputs, frames), magnitudes(frames, labels),
        root_targets(frames).square()))
    silence = torch.sigmoid(-outputs[:, -1:])
    talks = floats(frames["wanted"].ravel() / labels["scale"]) > 1e-3
    scores = []
    for slope, bias, in_pauses in contrasts:
        miss = (torch.sigmoid(slope * logits + bias + in_pauses * silence) - target) * size
        scores.append((
            capped_db(size[~talks].square(), miss[~talks].clamp(min=0).square(), REMOVED_CAP_DB),
            capped_db((target * size)[talks].square(), miss[talks].square(), VOICE_CAP_DB)))
    return scores


def table(network: Network, calls: list[tuple[np.ndarray, np.ndarray]]) -> str:
    """The plain gains, and for each cost to the voice the contrast that removes most."""
    contrasts = list(itertools.product(SLOPES, BIASES, BIASES_IN_PAUSES))
    with torch.no_grad():
        means = np.nanmean([call_scores(network, *call, contrasts) for call in calls], axis=0)
    scores = [Score(contrast, *mean) for contrast, mean in zip(contrasts, means)]
    plain = scores[contrasts.index((1.0, 0.0, 0.0))]
    rows = [plain] + [
        max((score for score in scores if score.voice_db >= plain.voice_db - cost_db),
            key=lambda score: score.removed_db) for cost_db in COSTS_DB]
    return "slope   bias      in pauses  removed, dB  voice kept, dB\n" + "\n".join(
        "{:5.2f}  {:5.2f}  {:13.2f}  {:11.2f}  {:14.2f}".format(
            *row.contrast, row.removed_db, row.voice_db) for row in rows)
