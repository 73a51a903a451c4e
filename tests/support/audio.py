"""Sound files, with full scale at 1."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
import soundfile
from scipy import signal

from support.tool import ToolError

Samples = npt.NDArray[np.float64]


class UnknownFormat(ToolError):
    """libsndfile cannot read it."""


@dataclass(frozen=True)
class Sound:
    channels: Samples  # A column for each.
    rate: int
    plain_wav: bool  # Uncompressed, so that wavparse needs no decoder behind it.

    @property
    def seconds(self) -> float:
        return len(self.channels) / self.rate

    def mono(self, rate: int | None = None) -> Samples:
        return resampled(self.channels.mean(axis=1), self.rate, rate or self.rate)


def read(path: Path) -> Sound:
    """Samples that are not finite are read as silence."""
    if not path.exists():
        raise ToolError(f"{path} does not exist")
    if path.is_dir():
        raise ToolError(f"{path} is a folder, not a sound file")
    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
            channels = file.read(always_2d=True)
            plain = (file.format in ("WAV", "WAVEX") and file.endian != "BIG"
                     and file.subtype.startswith(("PCM", "FLOAT", "DOUBLE")))
            sound = Sound(np.nan_to_num(channels, posinf=0, neginf=0), file.samplerate, plain)
    except RuntimeError as error:
        reason = str(error).rpartition(": ")[2]
        raise UnknownFormat(f"{path} is not a readable sound file: {reason}") from None
    if sound.seconds == 0:
        raise ToolError(f"{path} holds no audio")
    return sound


def write(path: Path, samples: Samples, rate: int, subtype: str = "PCM_16") -> None:
    soundfile.write(path, np.clip(samples, -1, 1), rate, subtype)


def write_raw(path: Path, samples: Samples) -> None:
    """As the C++ tools read it: native 32-bit floats."""
    samples.astype(np.float32).tofile(path)


def read_raw(path: Path) -> Samples:
    return np.fromfile(path, np.float32).astype(np.float64)


def resampled(samples: Samples, rate: int, new_rate: int) -> Samples:
    if rate == new_rate:
        return samples
    return signal.resample_poly(samples, new_rate, rate, window=("kaiser", 10))


def fitted(samples: Samples, length: int) -> Samples:
    """Cut, or padded with silence."""
    return np.pad(samples[:length], (0, max(0, length - len(samples))))
