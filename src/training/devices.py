"""What rooms, loudspeakers and microphones do to a sound."""

import numpy as np
from scipy import fft, ndimage, signal

from corpus import RATE, WIDE_RATE, Corpus
from randomness import (Random, Signal, active_rms, at_level, convolve, fit, gain, held, later,
                        resampled)
from transforms import irfft, rfft


def room(corpus: Corpus, rand: Random, distant: bool = False) -> Signal:
    """A response of unit energy, whose direct path is at its start."""
    if rand.chance(0.02) and not distant:
        response = np.ones(1)  # A loop in software, as in a user's first trial.
    elif "rooms" in corpus and rand.chance(0.6 if distant else 0.4):
        response = resampled(
            corpus.clip("rooms", rand.rng, WIDE_RATE),
            rand.rate / WIDE_RATE * rand.between(0.85, 1.15))
        response = response[max(0, int(np.abs(response).argmax()) - rand.samples(0.002)):]
        if rand.chance(0.2 if distant else 0.6):
            response = response * np.exp(
                -np.arange(len(response)) / rand.samples(rand.log_between(0.04, 0.4)))
    else:
        decay_s = rand.log_between(0.08, 1.1)
        time = np.arange(rand.samples(min(decay_s, 0.9))) / rand.rate
        noise = rand.noise(len(time))
        noise *= rand.rng.random(len(time)) < 0.01 + (time / rand.log_between(0.005, 0.06)) ** 2
        bass = signal.lfilter(*signal.butter(1, rand.between(800, 3000), fs=rand.rate), noise)
        tail = (bass * np.exp(-6.9 * time / decay_s) +
                (noise - bass) * np.exp(-6.9 * time / decay_s / rand.between(0.5, 1)))
        response = later(tail, rand.samples(rand.between(0.0015, 0.006)))
        response *= gain(-rand.between(-12, 4) if distant else -rand.between(-8, 20)) / (
            np.linalg.norm(response) + 1e-9)
        response[:17] += np.sinc(np.arange(-8, 9) - rand.between(0, 1)) * np.hanning(17)
    return np.asarray(response / np.linalg.norm(response), np.float32)


def envelope(powers: np.ndarray, release: int) -> np.ndarray:
    """Along the first axis: up at once, and down over about `release` steps."""
    peaks = ndimage.maximum_filter1d(powers, release, axis=0, origin=(release - 1) // 2)
    kept = 1 - 2 / (release + 2)
    return np.sqrt(
        np.maximum(powers, signal.lfilter([1 - kept], [1, -kept], peaks, axis=0)) + 1e-20)


def level_curve(samples: Signal, rand: Random, release_s: float) -> tuple[np.ndarray, int]:
    """The level over its usual one, and the samples in a step."""
    step = rand.samples(0.004)
    powers = np.square(samples[:len(samples) // step * step]).reshape(-1, step).mean(axis=1)
    return envelope(powers, max(2, round(release_s / 0.004))) / active_rms(samples), step


def compression(samples: Signal, rand: Random, release_s: float) -> Signal:
    """The gain of a limiter or a gain control."""
    level, step = level_curve(samples, rand, release_s)
    return held(
        np.maximum(1, level / rand.log_between(0.4, 2.5)) ** -rand.between(0.3, 1), step,
        len(samples))


def gate(samples: Signal, rand: Random) -> Signal:
    level, step = level_curve(samples, rand, rand.log_between(0.02, 0.3))
    curve = np.minimum(1, level / rand.log_between(0.03, 0.5)) ** rand.between(1, 3)
    return held(np.maximum(curve, gain(rand.between(-80, -10))), step, len(samples))


def saturated(samples: Signal, rand: Random, knees: tuple[float, float] = (1.2, 10)) -> Signal:
    """The knee lies between these multiples of the level."""
    knee = np.float32(active_rms(samples) * rand.log_between(*knees))
    x = samples / knee
    kind = rand.one_of(["soft", "hard", "lopsided", "rattle"], [3, 1.5, 2, 1])
    if kind == "hard":
        return np.asarray(knee * np.clip(x, -1, 1))
    bent = np.tanh(x)
    if kind == "lopsided":
        bent += rand.between(0.05, 0.4) * bent * bent
    elif kind == "rattle":
        bent += rand.log_between(0.03, 0.5) * bent * bent * rand.noise(len(x))
    return np.asarray(knee * bent)


class Spectrogram:
    def __init__(self, samples: Signal, rand: Random, hop_s: float | None = None) -> None:
        self.hop = rand.samples(hop_s or rand.one_of([0.008, 0.01, 0.016]))
        self.length = len(samples)
        self.window = np.sin(np.pi * (np.arange(2 * self.hop) + 0.5) /
                             (2 * self.hop)).astype(np.float32)
        padded = np.pad(samples, (self.hop, 2 * self.hop))
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop)[::self.hop]
        self.values = rfft(frames * self.window, 2 * self.hop)

    def times(self, factors: np.ndarray) -> Signal:
        frames = irfft(self.values * factors, 2 * self.hop) * self.window
        return fit((frames[1:, :self.hop] + frames[:-1, self.hop:]).ravel(), self.length)

    def field(self, rand: Random, frames: int, bins: int) -> np.ndarray:
        """Straight lines between random values, which lie so many frames and bins apart."""
        rows, columns = self.values.shape
        values = rand.noise((rows // frames + 2) * (columns // bins + 2)).reshape(
            rows // frames + 2, -1)
        for count, step in ((columns, bins), (rows, frames)):
            knots, shares = np.divmod(np.arange(count), step)
            values = (values[:, knots] + np.diff(values)[:, knots] * np.float32(shares / step)).T
        return values


def band_compressed(samples: Signal, rand: Random) -> Signal:
    spectrogram = Spectrogram(samples, rand)
    power = np.abs(spectrogram.values) ** 2
    edges = np.unique(np.r_[0,
                            np.geomspace(4, power.shape[1]
                                         / 2, rand.one_of([1, 2, 4])).astype(int)])
    level = envelope(np.add.reduceat(power, edges, axis=1), int(rand.log_between(2, 20)))
    knee = np.quantile(level, rand.between(0.5, 0.9), axis=0) + 1e-9
    factors = np.maximum(1, level / knee) ** -rand.between(0.3, 0.9)
    return spectrogram.times(np.repeat(factors, np.diff(np.r_[edges, power.shape[1]]), axis=1))


def half_cancelled(echo: Signal, rand: Random) -> Signal:
    """What a device's own canceller leaves: the echo's spectrogram in patches, in any phase."""
    spectrogram = Spectrogram(echo, rand)
    frames, bins = int(rand.log_between(1, 25)), int(rand.log_between(1, 12))
    exponent = rand.between(0.2, 1.6) * spectrogram.field(rand, frames, bins) + 0j
    exponent += 1j * rand.log_between(0.4, 5) * spectrogram.field(rand, frames, bins)
    # It fails now and then, in all bands at once.
    exponent += rand.between(0, 2) * spectrogram.field(rand, int(rand.log_between(3, 60)), 10000)
    factors = np.exp(exponent.astype(np.complex64))
    if rand.chance(0.5):
        # It does best on the bass, and gates what is faint.
        factors *= np.linspace(0.02, 1, factors.shape[1], dtype=np.float32) ** rand.between(0, 2.5)
        power = np.abs(spectrogram.values * factors) ** 2
        factors *= power / (power + np.quantile(power[::4], rand.between(0.3, 0.9)) + 1e-20)
    return spectrogram.times(factors)


def denoised(parts: list[Signal], rand: Random) -> list[Signal]:
    """The parts of a microphone's signal behind a spectral noise gate."""
    state = rand.rng.bit_generator.state
    spectrograms = []
    for part in parts:
        rand.rng.bit_generator.state = state
        spectrograms.append(Spectrogram(part, rand))
    power = ndimage.uniform_filter1d(
        np.abs(sum(each.values for each in spectrograms)) ** 2, 3, axis=0)
    threshold = rand.log_between(2, 30) * np.quantile(power[::4], 0.15, axis=0) + 1e-20
    factors = np.clip(power / (power + threshold), gain(rand.between(-45, -8)), 1)
    factors **= rand.one_of([1, 1, 2])
    return [each.times(factors) for each in spectrograms]


def band_limited(parts: list[Signal], rand: Random) -> list[Signal]:
    """The parts of a microphone's signal behind a codec, or a driver that works at a lower rate."""
    top_hz = 0.47 * rand.rate
    least_hz = min(3400, top_hz) if rand.rate <= RATE else 7000
    response = rand.equaliser(1, rand.log_between(30, 300), rand.between(least_hz, top_hz))
    return [convolve(part, response) if part.any() else part for part in parts]


def loudspeaker(samples: Signal, rand: Random) -> Signal:
    """A cheap one."""
    if rand.chance(0.5):
        samples = convolve(samples, rand.equaliser(3, rand.log_between(80, 500)))
    if rand.chance(0.3):
        samples = band_compressed(samples, rand)
    if rand.chance(0.4):
        samples = samples * compression(samples, rand, rand.log_between(0.02, 0.5))
    return saturated(samples, rand) if rand.chance(0.7) else samples


def virtual_bass(samples: Signal, rand: Random) -> Signal:
    """A small loudspeaker that plays the harmonics of the bass in place of it."""
    edge_hz = rand.log_between(90, 300)
    rest = convolve(samples, rand.equaliser(0, edge_hz))
    bass = at_level(convolve(samples, rand.equaliser(0, high_hz=edge_hz)), rand.between(-3, 10))
    bent = np.abs(bass) if rand.chance(0.3) else np.tanh(bass + np.float32(rand.between(0, 1)))
    harmonics = convolve(bent - bent.mean(),
                         rand.equaliser(2, edge_hz, edge_hz * rand.between(2, 6)))
    return rest + at_level(harmonics, rand.between(-18, -4)) * np.float32(active_rms(rest))


def wobbled(samples: Signal, rand: Random) -> Signal:
    """A delay that never rests, as in a hand or behind a resampler that hunts."""
    period_s = rand.log_between(0.1, 2)
    shift = rand.wander(period_s) * (rand.rate * period_s * rand.log_between(1e-4, 2e-2))
    fine = resampled(samples, 2)
    places = (np.arange(len(samples)) + shift) * (len(fine) / len(samples))
    return np.interp(places, np.arange(len(fine)), fine).astype(np.float32)


def drifted(samples: Signal, ppm: float) -> Signal:
    """By a change of a whole number of samples over a fast transform's length."""
    size = fft.next_fast_len(len(samples) + 1000, real=True)
    return fit(fft.irfft(fft.rfft(samples, size), size + round(size * ppm * 1e-6)), len(samples))
