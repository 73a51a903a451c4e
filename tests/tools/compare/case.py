"""One input for every canceller, and what is measured on an output."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from support.audio import Samples
from support.measures import erle_db, level_db, voice_fidelity_db

ECHO_REMOVED, VOICE_KEPT = "Echo removed", "Voice kept"
WORST_SECOND, VOICE_THEN = "Worst second", "Voice kept then"
NOISE_REMOVED, VOICE_IN_NOISE = "Noise removed", "Voice kept in noise"
VOICE_OF_ARRAY = "Voice kept by an array"
# The scenes' background noise lies this far below the echo. Muting it as well earns nothing.
CAP_DB = 45


@dataclass(frozen=True)
class Case:
    name: str
    rate: int
    far: Samples
    microphone: Samples  # By frame, and for an array also by channel.
    measured: slice | npt.NDArray[np.bool_]
    voice: Samples | None = None  # The near-end talker alone, where there is one.
    awkward: bool = False  # Echo is judged by its worst second. `measured` is then a slice.
    chain: bool = False  # It is for the cancellers with their noise suppression on.

    @property
    def measure(self) -> str:
        if self.microphone.ndim > 1:
            return VOICE_OF_ARRAY
        if self.chain:
            return NOISE_REMOVED if self.voice is None else VOICE_IN_NOISE
        if self.awkward:
            return WORST_SECOND if self.voice is None else VOICE_THEN
        return ECHO_REMOVED if self.voice is None else VOICE_KEPT

    def score_db(self, output: Samples) -> float:
        part = self.measured
        if self.voice is not None:
            return min(voice_fidelity_db(self.voice[part], output[part], self.rate), CAP_DB)
        count = len(output[part]) // self.rate if self.awkward else 1
        pieces = (np.array_split(samples[part], count) for samples in (self.microphone, output))
        # A second in a pause has no echo to remove.
        least_db = level_db(self.microphone[part]) - 15
        return min(CAP_DB, *(erle_db(before, after, self.rate) for before, after in zip(*pieces)
                             if level_db(before) > least_db))
