"""One input for every canceller, and what is measured on an output."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from support.audio import Samples
from support.measures import erle_db, voice_fidelity_db

ECHO_REMOVED, VOICE_KEPT = "Echo removed", "Voice kept"
# The scenes' background noise lies this far below the echo. Muting it as well earns nothing.
CAP_DB = 45


@dataclass(frozen=True)
class Case:
    name: str
    rate: int
    far: Samples
    microphone: Samples
    measured: slice | npt.NDArray[np.bool_]
    voice: Samples | None = None  # The near-end talker alone, where there is one.

    @property
    def measure(self) -> str:
        return ECHO_REMOVED if self.voice is None else VOICE_KEPT

    def score_db(self, output: Samples) -> float:
        part = self.measured
        if self.voice is None:
            return min(erle_db(self.microphone[part], output[part], self.rate), CAP_DB)
        return min(voice_fidelity_db(self.voice[part], output[part], self.rate), CAP_DB)
