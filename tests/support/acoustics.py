"""What happens to sound between a loudspeaker and a microphone."""

import numpy as np
from scipy import signal

from support.audio import Samples, fitted
from support.speech import at_level


def room(rate: int, seed: int, reverberation_s: float = 0.3, delay_s: float = 0.02,
         direct_to_reverberant_db: float = 3.0) -> Samples:
    """An impulse response of unit energy. Its treble dies away twice as fast as its bass."""
    random = np.random.default_rng([seed, 100])
    time = np.arange(round(reverberation_s * rate)) / rate
    diffuse = random.standard_normal(len(time))
    reflections = random.integers(rate // 1000, rate // 40, 8)
    diffuse[reflections] += random.choice([-1, 1], len(reflections)) * np.sqrt(rate / 400)
    bass = signal.lfilter(*signal.butter(1, 3000, fs=rate), diffuse)
    decay = 10 ** (-3 * time / reverberation_s)
    response = (bass * decay + (diffuse - bass) * decay ** 2) * (1 - np.exp(-time / 0.004))
    response[0] = np.linalg.norm(response) * 10 ** (direct_to_reverberant_db / 20)
    loudspeaker = signal.butter(2, (120, 0.45 * rate), "bandpass", fs=rate, output="sos")
    response = signal.sosfilt(loudspeaker, np.pad(response, (round(delay_s * rate), 0)))
    return response / np.linalg.norm(response)


def heard(played: Samples, response: Samples) -> Samples:
    return signal.oaconvolve(played, response)[:len(played)]


def drifted(samples: Samples, ppm: float) -> Samples:
    """As a clock records it that runs faster by `ppm`, to the nearest sample over the whole."""
    padded = np.pad(samples, (0, len(samples) // 10))
    return fitted(signal.resample(padded, round(len(padded) * (1 + ppm * 1e-6))), len(samples))


def overdriven(samples: Samples) -> Samples:
    """A small loudspeaker, which saturates at three times the signal's RMS value."""
    limit = 3 * np.std(samples)
    return limit * np.tanh(samples / limit)


def noise(length: int, seed: int, level_db: float) -> Samples:
    """A background with more bass than treble."""
    white = np.random.default_rng([seed, 200]).standard_normal(length)
    return at_level(signal.lfilter([1], [1, -0.7], white), level_db)


def fan(length: int, rate: int, seed: int) -> Samples:
    """A rushing noise that falls with frequency, and a motor's hum, at no level in particular."""
    white = np.random.default_rng([seed, 300]).standard_normal(length)
    rush = signal.lfilter(*signal.butter(1, (60, 700), "bandpass", fs=rate), white)
    turns = 2 * np.pi * (140 + 17 * (seed % 5)) * np.arange(length) / rate
    return rush / rush.std() + 0.3 * np.sin(turns) + 0.15 * np.sin(2 * turns)


def typing(length: int, rate: int, seed: int) -> Samples:
    """About six keys a second, each pressed and let go, at no level in particular."""
    random = np.random.default_rng([seed, 400])
    age = np.arange(rate // 16) / rate
    keys = np.zeros(length + rate)
    for press_s in np.cumsum(random.uniform(0.07, 0.27, 15 * length // rate + 1)):
        for start_s, size in (press_s, 1.0), (press_s + random.uniform(0.05, 0.1), 0.4):
            click = random.standard_normal(len(age)) * np.exp(-age / 0.005)
            body = np.sin(2 * np.pi * random.uniform(300, 2500) * age) * np.exp(-age / 0.008)
            start = min(round(start_s * rate), length)
            keys[start:start + len(age)] += size * random.uniform(0.5, 1) * (click + body)
    return keys[:length]


def between(samples: Samples, rate: int, start_s: float, end_s: float) -> Samples:
    """Silent outside that time, with fades of 20 ms inside it."""
    time = np.arange(len(samples)) / rate
    return samples * np.clip(np.minimum(time - start_s, end_s - time) / 0.02, 0, 1)


def delayed(samples: Samples, rate: int, seconds: float) -> Samples:
    return np.pad(samples, (round(seconds * rate), 0))[:len(samples)]


def switched(before: Samples, after: Samples, frame: int) -> Samples:
    return np.concatenate([before[:frame], after[frame:]])
