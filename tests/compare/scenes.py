"""Simulated calls."""

from collections.abc import Iterator
from dataclasses import dataclass

from compare.case import CAP_DB, Case
from support import acoustics
from support.speech import LEVEL_DB, VOICES, at_level, talker

SECONDS = 20
CHANGE_S = 12
ECHO_DB = LEVEL_DB - 3
REVERBERATION_S = (0.3, 0.2, 0.4, 0.5)  # One for each room, in turn.


@dataclass(frozen=True)
class Scene:
    name: str
    measured_s: tuple[int, int] = (10, SECONDS)
    rate: int = 16000
    delay_s: float = 0.02
    reverberation_s: float | None = None
    moves: bool = False  # Into another room, at CHANGE_S.
    jump_s: float = 0  # Of the delay, at CHANGE_S.
    drift_ppm: float = 0
    overdriven: bool = False
    has_echo: bool = True
    voice_from_s: float | None = None
    voice_over_echo_db: float = 0
    gain_db: float = 0  # Of the microphone.

    def case(self, seed: int) -> Case:
        rate = self.rate
        far = talker(VOICES[seed % len(VOICES)], SECONDS, rate, seed)
        played = acoustics.overdriven(far) if self.overdriven else far
        reverberation_s = self.reverberation_s or REVERBERATION_S[seed % len(REVERBERATION_S)]
        echo, moved = (acoustics.heard(played, acoustics.room(rate, room, reverberation_s,
                                                              self.delay_s))
                       for room in (2 * seed, 2 * seed + 1))
        later = acoustics.delayed(moved if self.moves else echo, rate, self.jump_s)
        echo = acoustics.switched(echo, later, CHANGE_S * rate)
        if self.drift_ppm:
            echo = acoustics.drifted(echo, self.drift_ppm)

        echo_db = ECHO_DB + self.gain_db
        microphone = acoustics.noise(len(far), seed, echo_db - CAP_DB)
        if self.has_echo:
            microphone += at_level(echo, echo_db)
        voice = None
        if self.voice_from_s is not None:
            voice = at_level(talker(VOICES[(seed + 1) % len(VOICES)], SECONDS, rate, seed),
                             echo_db + self.voice_over_echo_db)
            voice = acoustics.between(voice, rate, self.voice_from_s, SECONDS)
            microphone += voice
        start_s, end_s = self.measured_s
        return Case(self.name, rate, far, microphone, slice(start_s * rate, end_s * rate), voice)


AFTER_CHANGE = (CHANGE_S, CHANGE_S + 4)
SCENES = (
    Scene("First 3 s", measured_s=(0, 3)),
    Scene("Steady"),
    Scene("Steady, 48 kHz", rate=48000),
    Scene("Microphone 20 dB quieter", gain_db=-20),
    Scene("Hall, 1.2 s of reverberation", reverberation_s=1.2),
    Scene("Distorting loudspeaker", overdriven=True),
    Scene("4 s after the room changes", measured_s=AFTER_CHANGE, moves=True),
    Scene("Delay of 600 ms", delay_s=0.6),
    Scene("4 s after the delay jumps 120 ms", measured_s=AFTER_CHANGE, jump_s=0.12),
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
