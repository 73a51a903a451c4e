"""Chooses, on the calls that are held out, how much steeper and lower the gains are made.

Gains that give the least error hedge, and leave a faint echo or noise. Each contrast removes more
of that at some cost to the voice. See Contrast in gains.h.
"""

import ctypes
import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from examples import CHUNK, Recording
from network import Network, pointer

Contrast = tuple[float, float, float]

PLAIN = (1.0, 0.0, 0.0)
CONTRASTS = list(itertools.product((1.0, 1.45, 2.0, 2.5), (0.5, 0.0, -0.5, -1.0, -2.0, -3.0),
                                   (0.0, -3.0, -6.0)))
# See learner/contrast.cpp.
OUTCOME = np.dtype([(name, "f4") for name in ("all", "target", "excess", "error", "whole", "kept",
                                              "unwanted", "left")])
# Nobody hears an error below these.
VOICE_CAP_DB = 30
REMOVED_CAP_DB = 50
FEWEST_FRAMES = 60
# The share of the talkers who count as the worst.
WORST = 0.2
# A smaller lead in what is removed is luck.
TIE_DB = 0.1


@dataclass(frozen=True)
class Score:
    contrast: Contrast
    # The mean of what is removed in the pauses and beside the voice.
    removed_db: float
    voice_db: float
    # What comes through of the worst talkers' worst stretch.
    worst_db: float

    def cost_db(self, plain: "Score") -> float:
        return plain.voice_db - self.voice_db + plain.worst_db - self.worst_db


def capped_db(signal: np.ndarray, error: np.ndarray, cap_db: float) -> float:
    if len(signal) < FEWEST_FRAMES or not signal.any():
        return math.nan
    return -10 * math.log10(float(error.sum() / signal.sum()) + 10 ** (-cap_db / 10))


def by_stretch(values: np.ndarray) -> np.ndarray:
    """From frames to means over the stretches that the loss judges."""
    return np.asarray(values.reshape(-1, CHUNK).mean(axis=1))


def outcome_of(network: Network, call: Recording, answers: np.ndarray,
               contrast: Contrast) -> np.ndarray:
    outcome, numbers = np.zeros(len(answers), OUTCOME), np.array(contrast, np.float32)
    network.library.try_contrast(*map(pointer, (*call, answers)), ctypes.c_size_t(len(answers)),
                                 pointer(numbers), network.is_noise,
                                 pointer(outcome))
    return outcome


def call_scores(network: Network, call: Recording,
                answers: np.ndarray) -> list[tuple[float, ...]]:
    """For each contrast: what is removed in the pauses and beside the voice, the voice kept, and
    the share of it that comes through in its worst stretch."""
    frames, labels = call
    wanted = frames["wanted"] / labels["scale"]
    talks, voice = wanted > 1e-3, by_stretch(wanted)
    scores: list[tuple[float, ...]] = []
    for contrast in CONTRASTS:
        sums = outcome_of(network, call, answers, contrast)
        plain_to_hear = voice > np.maximum(0.5 * by_stretch(sums["all"]), 5e-4)
        kept, whole = (by_stretch(sums[name])[plain_to_hear] for name in ("kept", "whole"))
        scores.append((capped_db(sums["all"][~talks], sums["excess"][~talks], REMOVED_CAP_DB),
                       2 * capped_db(sums["unwanted"][talks], sums["left"][talks],
                                     VOICE_CAP_DB / 2),
                       capped_db(sums["target"][talks], sums["error"][talks], VOICE_CAP_DB),
                       float((kept / whole).min()) if len(whole) else math.nan))
    return scores


def scores_of(network: Network, calls: list[Recording]) -> list[Score]:
    *removed, voice, kept = np.array([call_scores(network, *pair)
                                      for pair in zip(calls, network.answers(calls))]).T
    talkers = np.sort(kept[:, ~np.isnan(kept[0])], axis=1)
    worst = talkers[:, :max(1, round(WORST * talkers.shape[1]))].mean(axis=1)
    return [Score(*row) for row in zip(CONTRASTS, np.nanmean(removed, axis=2).mean(axis=0),
                                       np.nanmean(voice, axis=1), 10 * np.log10(worst))]


def choose(scores: list[Score], costs_db: tuple[float, ...]) -> list[Score]:
    """For each cost to the voice, the contrast that removes most. In a tie the voice decides."""
    plain = next(score for score in scores if score.contrast == PLAIN)
    chosen = []
    for cost_db in costs_db:
        allowed = [score for score in scores if score.cost_db(plain) <= cost_db]
        most_db = max(score.removed_db for score in allowed)
        chosen.append(max((score for score in allowed if score.removed_db >= most_db - TIE_DB),
                          key=lambda score: score.voice_db))
    return chosen


def write(chosen: list[Score], path: Path) -> None:
    """As C++, for the engine to include."""
    rows = ["// Removed {0.removed_db:.1f} dB, voice kept {0.voice_db:.1f} dB, the worst talkers "
            "{0.worst_db:.1f} dB.\nContrast{{{1}F, {2}F, {3}F}}".format(score, *score.contrast)
            for score in chosen]
    path.write_text("// Written by ./run train, from its held-out calls.\n" + ",\n".join(rows)
                    + "\n")
