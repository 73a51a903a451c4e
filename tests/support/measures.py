"""Levels and fidelity, in dB."""

import numpy as np
import numpy.typing as npt
from scipy import ndimage, signal

from support.audio import Samples

SPECTRUM_FRAME_S = 0.032
# Below this, a canceller with a high-pass would gain on rumble and lose on voices.
LOWEST_HZ = 150


def level_db(samples: Samples) -> float:
    return float(10 * np.log10(np.mean(np.square(samples)) + 1e-30))


def _magnitudes(samples: Samples, rate: int) -> Samples:
    size = round(SPECTRUM_FRAME_S * rate)
    padded = np.pad(samples, (0, max(0, size - len(samples))))
    frequencies, _, frames = signal.stft(padded, rate, nperseg=size)
    return np.abs(frames[frequencies >= LOWEST_HZ])


def erle_db(microphone: Samples, output: Samples, rate: int) -> float:
    """The microphone's energy over the output's."""
    return level_db(_magnitudes(microphone, rate)) - level_db(_magnitudes(output, rate))


def voice_fidelity_db(voice: Samples, output: Samples, rate: int) -> float:
    """The voice's energy over the error in the output's short-time magnitude spectrum."""
    wanted = _magnitudes(voice, rate)
    return level_db(wanted) - level_db(_magnitudes(output, rate) - wanted)


def sounding(far: Samples, rate: int) -> npt.NDArray[np.bool_]:
    """Marks the samples that come within half a second after sound from the far end."""
    power = ndimage.uniform_filter1d(np.square(far), rate // 50)
    loud = power > max(1e-3 * power.max(), 1e-10)
    hold = rate // 2
    return ndimage.maximum_filter1d(loud, hold, origin=(hold - 1) // 2)
