"""The paper's experiments, run by the `experiment` program."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import linalg, signal

from support import acoustics, audio
from support.audio import Samples
from support.measures import level_db
from support.speech import LEVEL_DB, at_level, talker
from support.tool import ToolError, build_dir, measured_rows, output_dir

RATE = 16000
SECONDS = 20
SPEECH_SECONDS = 40
ROOM_TAPS = 2048
FILTER_TAPS = 1024
BLOCK_LENGTH = 128
ECHO_TO_NOISE_DB = 20


@dataclass(frozen=True)
class Result:
    """Means over the trials. Forms are named as in learning.h, and "Wiener" is the optimum."""

    rows: dict[str, list[float]]

    def misalignment_db(self, form: str) -> Samples:
        return 10 * np.log10(np.array(self.rows[f"{form}/misalignment"]))

    def times_s(self, form: str) -> Samples:
        return self.rows["step_s"][0] * np.arange(1.0, len(self.misalignment_db(form)) + 1)

    def taps(self, form: str) -> Samples:
        return np.array(self.rows[f"{form}/taps"])

    def erle_db(self, form: str) -> float:
        """Over the last quarter of the time."""
        return float(-10 * np.log10(self.rows[f"{form}/residual"][0]))

    def diverged(self, form: str) -> bool:
        """It overflows, or ends worse than no filter at all by both measures."""
        return not (self.erle_db(form) > 0 or self.misalignment_db(form)[-1] < 0)


def _experiment(*arguments: object) -> Result:
    program = build_dir() / "tests/tools/paper/experiment"
    return Result(measured_rows([program, *map(str, arguments)]))


def on_noise(forms: Sequence[str], trials: int, transition_factor: float = 1) -> Result:
    """Section 4.1."""
    return _experiment("noise", trials, SECONDS, transition_factor, *forms)


def _audible(path: Path) -> Samples:
    samples = audio.read(path).mono(RATE)
    if not samples.any():
        raise ToolError(f"{path} is silent")
    return samples


def load_speech(path: Path | None) -> Samples:
    if path is None:
        return talker("rms", SPEECH_SECONDS, RATE, seed=0)
    speech = _audible(path)
    if len(speech) < 2 * RATE:
        raise ToolError(f"{path} lasts {len(speech) / RATE:.2f} s, and the experiment needs 2 s")
    return at_level(speech, LEVEL_DB)


def load_room(path: Path | None) -> Samples:
    """From 4 ms before the direct sound, and of unit energy."""
    response = (acoustics.room(RATE, seed=0, reverberation_s=1.2, direct_to_reverberant_db=-3)
                if path is None else _audible(path))
    start = max(0, int(np.argmax(np.abs(response))) - RATE // 250)
    response = audio.fitted(response[start:], ROOM_TAPS)
    return response / np.linalg.norm(response)


def wiener_solution(far: Samples, room: Samples, taps: int) -> Samples:
    """R w = p, with the correlations of the whole of `far` and its echo."""
    def correlation(samples: Samples) -> Samples:
        return signal.correlate(samples, far, method="fft")[len(far) - 1:][:taps]

    return linalg.solve_toeplitz(correlation(far), correlation(signal.oaconvolve(far, room)))


def on_speech(forms: Sequence[str], speech: Samples, room: Samples,
              initial_covariance: float) -> Result:
    """Section 4.2."""
    echo = acoustics.heard(speech, room)
    noise_db = level_db(echo) - ECHO_TO_NOISE_DB
    noise = at_level(np.random.default_rng(0).standard_normal(len(echo)), noise_db)
    signals = {output_dir("paper") / "far.raw": speech,
               output_dir("paper") / "mic.raw": echo + noise,
               output_dir("paper") / "wiener.raw": wiener_solution(speech, room, FILTER_TAPS)}
    for path, samples in signals.items():
        audio.write_raw(path, samples)
    return _experiment("files", *signals, BLOCK_LENGTH, 10 ** (noise_db / 10), initial_covariance,
                       *forms)
