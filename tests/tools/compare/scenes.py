"""Calls in which nothing changes."""

from collections.abc import Iterator
from dataclasses import dataclass

from support import acoustics
from support.audio import Samples
from support.speech import LEVEL_DB, at_level, recorded
from tools.compare.case import CAP_DB, Case

SECONDS = 20
ECHO_DB = LEVEL_DB - 3
REVERBERATION_S = (0.3, 0.2, 0.4, 0.5)  # One for each room, in turn.


def side(seed: int, end: int, seconds: float, rate: int) -> Samples:
    """What the far end (0) or the near end (1) says. With each seed they swap, and start later."""
    return recorded((seed + end) % 2, seconds, rate, skip_s=2.3 * seed)


@dataclass(frozen=True)
class Scene:
    name: str
    rate: int = 16000
    delay_s: float = 0.02
    reverberation_s: float | None = None
    drift_ppm: float = 0
    overdriven: bool = False
    has_echo: bool = True
    voice_from_s: float | None = None
    voice_over_echo_db: float = 0
    gain_db: float = 0  # Of the microphone.

    def case(self, seed: int) -> Case:
        rate = self.rate
        far = side(seed, 0, SECONDS, rate)
        played = acoustics.overdriven(far) if self.overdriven else far
        reverberation_s = self.reverberation_s or REVERBERATION_S[seed % len(REVERBERATION_S)]
        response = acoustics.room(rate, 2 * seed, reverberation_s, self.delay_s)
        echo = acoustics.heard(played, response)
        if self.drift_ppm:
            echo = acoustics.drifted(echo, self.drift_ppm)

        echo_db = ECHO_DB + self.gain_db
        microphone = acoustics.noise(len(far), seed, echo_db - CAP_DB)
        if self.has_echo:
            microphone += at_level(echo, echo_db)
        voice = None
        if self.voice_from_s is not None:
            voice = at_level(side(seed, 1, SECONDS, rate), echo_db + self.voice_over_echo_db)
            voice = acoustics.between(voice, rate, self.voice_from_s, SECONDS)
            microphone += voice
        return Case(self.name, rate, far, microphone, slice(len(far) // 2, None), voice)


SCENES = (
    Scene("Steady"),
    Scene("Steady, 48 kHz", rate=48000),
    Scene("Microphone 20 dB quieter", gain_db=-20),
    Scene("Hall, 1.2 s of reverberation", reverberation_s=1.2),
    Scene("Distorting loudspeaker", overdriven=True),
    Scene("Delay of 600 ms", delay_s=0.6),
    Scene("Clocks 100 ppm apart", drift_ppm=100),
    Scene("Double talk", voice_from_s=10),
    Scene("Double talk, 48 kHz", voice_from_s=10, rate=48000),
    Scene("Double talk from the start", voice_from_s=0),
    Scene("Voice 15 dB below the echo", voice_from_s=10, voice_over_echo_db=-15),
    Scene("Double talk, distorting loudspeaker", voice_from_s=10, overdriven=True),
    Scene("Double talk, clocks 100 ppm apart", voice_from_s=10, drift_ppm=100),
    Scene("Headset, no echo", voice_from_s=0, has_echo=False),
)


def cases(seeds: range) -> Iterator[Case]:
    return (scene.case(seed) for scene in SCENES for seed in seeds)
