"""Calls on several microphones, in rooms simulated by mirroring the source in the walls."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import signal

from support import acoustics
from support.audio import Samples
from support.measures import level_db
from support.speech import LEVEL_DB
from tools.compare.case import CAP_DB, Case
from tools.compare.scenes import SECONDS, side

RATE = 16000
SOUND_M_PER_S = 343
# In metres from the device's centre.
DEVICES = {"Laptop": [(-0.04, 0), (0.04, 0)],
           "Speakerphone": [(0.035, 0), (0, 0.035), (-0.035, 0), (0, -0.035)]}
# What a wall leaves of a sound's amplitude, and how often the room is mirrored to either side.
REFLECTION = 0.8
MIRRORS = 12
FINER = 8  # Arrivals are placed to this part of a sample.


def _response(size: Samples, source: Samples, microphone: Samples) -> Samples:
    turns = np.array(list(itertools.product(range(-MIRRORS, MIRRORS + 1), repeat=3)))
    images = turns * size + np.where(turns % 2 == 0, source, size - source)
    metres = np.linalg.norm(images - microphone, axis=1)
    arrivals = np.bincount(np.round(FINER * RATE * (0.001 + metres / SOUND_M_PER_S)).astype(int),
                           REFLECTION ** np.abs(turns).sum(axis=1) / metres)
    response = signal.resample_poly(arrivals, 1, FINER)
    return signal.sosfilt(signal.butter(2, 100, "highpass", fs=RATE, output="sos"), response)


def _cases(device: str, seed: int) -> Iterator[Case]:
    random = np.random.default_rng([seed, 500])
    size = random.uniform((4, 3.5, 2.4), (6, 5, 3))
    centre = np.array([0.45 * size[0], 0.5 * size[1], 0.8])
    microphones = centre + np.pad(np.array(DEVICES[device]), ((0, 0), (0, 1)))
    facing = random.uniform(0, 2 * np.pi)

    def heard(sound: Samples, turn: float, metres: float, wanted_db: float) -> Samples:
        source = centre + metres * np.array([np.cos(facing + turn), np.sin(facing + turn), 0.3])
        channels = np.column_stack([acoustics.heard(sound, _response(size, source, microphone))
                                    for microphone in microphones])
        return channels * 10 ** ((wanted_db - level_db(channels[:, 0])) / 20)

    far, words = (side(seed, end, SECONDS, RATE) for end in (0, 1))
    voice = heard(words, 0, 0.8, LEVEL_DB)
    hiss = 10 ** ((LEVEL_DB - CAP_DB) / 20) * random.standard_normal(voice.shape)
    played = acoustics.delayed(acoustics.overdriven(far), RATE, 0.04)
    scenes = {"a fan": (0 * far, heard(acoustics.fan(len(far), RATE, seed), 2, 1.4, LEVEL_DB - 3)),
              "a loud, distorting echo": (far, heard(played, 3, 0.15, LEVEL_DB + 10)),
              "quiet": (0 * far, 0 * voice)}
    for name, (reference, rest) in scenes.items():
        yield Case(f"{device}, {name}", RATE, reference, voice + rest + hiss,
                   slice(len(far) // 2, None), voice[:, 0], chain=True)


def cases(seeds: range) -> Iterator[Case]:
    return (case for seed in seeds for device in DEVICES for case in _cases(device, seed))
