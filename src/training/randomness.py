"""Random choices, and the signal processing that the simulation shares."""

from functools import cache
from typing import Sequence, TypeVar

import numpy as np
from scipy import fft

from transforms import irfft, rfft

Signal = np.ndarray
Item = TypeVar("Item")
RESAMPLING_HOP = 1024


def gain(db: float) -> float:
    return float(10 ** (db / 20))


def active_rms(samples: Signal) -> float:
    """The level while it sounds."""
    powers = np.square(samples[:len(samples) // 256 * 256]).reshape(-1, 256).mean(axis=1)
    if not powers.any():
        return 1e-9
    return float(np.sqrt(powers[powers > 0.03 * powers.mean()].mean()))


def at_level(samples: Signal, db: float) -> Signal:
    return samples * np.float32(gain(db) / active_rms(samples))


def fit(samples: Signal, length: int) -> Signal:
    return np.pad(samples[:length], (0, max(0, length - len(samples))))


def later(samples: Signal, count: int) -> Signal:
    return fit(np.pad(samples, (count, 0)) if count >= 0 else samples[-count:], len(samples))


def convolve(samples: Signal, response: Signal) -> Signal:
    """By overlap and save. The result is as long as the samples."""
    response = response[:len(samples)]
    size = 1 << max(8, (3 * len(response)).bit_length())
    hop = size - len(response)
    padded = np.pad(samples, (len(response), -len(samples) % hop))
    spectra = rfft(np.lib.stride_tricks.sliding_window_view(padded, size)[::hop], size)
    spectra *= rfft(response[None], size)
    return irfft(spectra, size)[:, len(response):].ravel()[:len(samples)]


def resampled(samples: Signal, ratio: float) -> Signal:
    """To about `ratio` times as many samples."""
    hop = RESAMPLING_HOP
    new_hop = fft.next_fast_len(round(hop * ratio))
    padded = np.pad(samples, (hop, hop + -len(samples) % hop))
    window = np.sin(np.pi / (2 * hop) * np.arange(2 * hop, dtype=np.float32)) ** 2
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop] * window
    frames = irfft(rfft(frames, 2 * hop), 2 * new_hop)
    return np.ravel(frames[:-1, new_hop:] + frames[1:, :new_hop])[:len(samples) * new_hop // hop]


def held(values: np.ndarray, step: int, length: int) -> Signal:
    """One value for every `step` samples, joined by straight lines."""
    values = np.pad(values, (0, max(0, length // step + 2 - len(values))),
                    "edge").astype(np.float32)
    ramp = np.arange(step, dtype=np.float32) / step
    return np.asarray((values[:-1, None] + np.diff(values)[:, None] * ramp).ravel()[:length])


@cache
def white_noise() -> Signal:
    """Random.noise() cuts its pieces out of this, which is far faster than drawing them."""
    return np.random.default_rng(0).standard_normal(1 << 24, dtype=np.float32)


class Random:
    """The generator of one call, with its rate and its length."""
    def __init__(self, rng: np.random.Generator, rate: int, seconds: float) -> None:
        self.rng = rng
        self.rate = rate
        self.seconds = seconds
        self.length = self.samples(seconds)

    def another(self) -> "Random":
        """For the same call, with choices of its own."""
        return Random(np.random.default_rng(self.rng.integers(1 << 62)), self.rate, self.seconds)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def log_between(self, low: float, high: float) -> float:
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def one_of(self, items: Sequence[Item], weights: Sequence[float] | None = None) -> Item:
        chances = None if weights is None else np.array(weights) / sum(weights)
        return items[self.rng.choice(len(items), p=chances)]

    def noise(self, length: int) -> Signal:
        start = int(self.rng.integers(len(white_noise()) - length))
        return white_noise()[start:start + length].copy()

    def moments(self, low_s: float, high_s: float) -> list[int]:
        """The start, then moments so far apart, then the end."""
        times = np.cumsum(self.rng.uniform(low_s, high_s, int(self.seconds / low_s) + 1))
        return [0] + [self.samples(time)
                      for time in times if time < self.seconds - 0.3] + [self.length]

    def wander(self, period_s: float) -> Signal:
        """A curve of about unit size."""
        step = self.samples(period_s)
        return held(self.noise(self.length // step + 2), step, self.length)

    def equaliser(self, ripple_db: float, low_hz: float = 0, high_hz: float = 0,
                  tilt_db: float = 0) -> Signal:
        """A minimum-phase response, with a tilt for each octave."""
        size = 1024 * max(1, self.rate // 16000)
        hertz = np.maximum(fft.rfftfreq(size, 1 / self.rate), 8.0)
        knots = np.linspace(np.log2(50), np.log2(self.rate / 2), self.one_of([5, 9, 20]))
        db = np.interp(np.log2(hertz), knots, ripple_db * self.noise(len(knots)))
        db += tilt_db * np.log2(np.maximum(hertz, 60) / 1000)
        if low_hz:
            db -= 10 * np.log10(1 + (low_hz / hertz) ** self.one_of([4, 4, 8]))
        if high_hz:
            db -= 10 * np.log10(1 + (hertz / high_hz) ** self.one_of([8, 24, 60]))
        cepstrum = fft.irfft(np.float32(np.maximum(db, db.max() - 80) * np.log(10) / 20))
        cepstrum[1:size // 2] *= 2
        cepstrum[size // 2 + 1:] = 0
        return np.asarray(fft.irfft(np.exp(fft.rfft(cepstrum)))[:size // 2], np.float32)
