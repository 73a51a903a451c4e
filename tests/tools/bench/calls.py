"""The calls that are timed, as files of raw floats."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from support import acoustics, audio
from support.audio import Samples
from support.speech import talker

ECHO_GAIN = 0.5
NOISE_DB = -65


@dataclass(frozen=True)
class Call:
    rate: int
    seconds: float
    far_channels: int = 1
    near_channels: int = 1
    drift_ppm: float = 0
    jumps: bool = False  # The echo is 300 ms late, and 500 ms from half time on.
    far_talks: float = 1  # For this part of the call.

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Both ends talk all the time, unless the far end stops."""
        name = "_".join(f"{value:g}" for value in vars(self).values())
        far = [acoustics.between(talker("slt", self.seconds, self.rate, channel), self.rate,
                                 0, self.far_talks * self.seconds)
               for channel in range(self.far_channels)]
        near = [self._microphone(far, channel) for channel in range(self.near_channels)]
        paths = folder / f"{name}.far.raw", folder / f"{name}.mic.raw"
        for path, channels in zip(paths, (far, near)):
            audio.write_raw(path, np.column_stack(channels))
        return paths

    def _microphone(self, far: list[Samples], channel: int) -> Samples:
        echo = ECHO_GAIN * np.sum(
            [acoustics.heard(played, acoustics.room(self.rate, 8 * channel + speaker))
             for speaker, played in enumerate(far)], axis=0)
        if self.jumps:
            echo = acoustics.switched(acoustics.delayed(echo, self.rate, 0.3),
                                      acoustics.delayed(echo, self.rate, 0.5), len(echo) // 2)
        if self.drift_ppm:
            echo = acoustics.drifted(echo, self.drift_ppm)
        voice = ECHO_GAIN * talker("rms", self.seconds, self.rate, 0)
        return echo + voice + acoustics.noise(len(echo), channel, NOISE_DB)
