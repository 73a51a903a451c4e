"""What rooms, loudspeakers and microphones do to a sound."""

import numpy as np
from scipy import fft, ndimage, signal

from corpus import WIDE_RATE, Corpus
from dice import Dice, Signal, active_rms, convolve, fit, gain, held, later, resampled


def room(corpus: Corpus, dice: Dice) -> Signal:
    """A response of unit energy, whose direct path is at its start."""
    if dice.chance(0.02):
        response = np.ones(1)  # A loop in software, as in a user's first trial.
    elif "rooms" in corpus and dice.chance(0.35):
        response = resampled(
            corpus.clip("rooms", dice.rng)[:WIDE_RATE],
            dice.rate / WIDE_RATE * dice.between(0.85, 1.15))
        response = response[max(0, int(np.abs(response).argmax()) - dice.samples(0.002)):]
        if dice.chance(0.6):
            response = response * np.exp(
                -np.arange(len(response)) / dice.samples(dice.log_between(0.04, 0.4)))
    else:
        decay_s = dice.log_between(0.08, 1.1)
        time = np.arange(dice.samples(min(decay_s, 0.9))) / dice.rate
        noise = dice.noise(len(time))
        noise *= dice.rng.random(len(time)) < 0.01 + (time / dice.log_between(0.005, 0.06)) ** 2
        bass = signal.lfilter(*signal.butter(1, dice.between(800, 3000), fs=dice.rate), noise)
        tail = (bass * np.exp(-6.9 * time / decay_s) +
                (noise - bass) * np.exp(-6.9 * time / decay_s / dice.between(0.5, 1)))
        response = later(tail, dice.samples(dice.between(0.0015, 0.006)))
        response *= gain(-dice.between(-8, 20)) / (np.linalg.norm(response) + 1e-9)
        response[:17] += np.sinc(np.arange(-8, 9) - dice.between(0, 1)) * np.hanning(17)
    return np.asarray(response / np.linalg.norm(response), np.float32)


def envelope(powers: np.ndarray, release: int) -> np.ndarray:
    """Along the first axis: up at once, and down over about `release` steps."""
    peaks = ndimage.maximum_filter1d(powers, release, axis=0, origin=(release - 1) // 2)
    kept = 1 - 2 / (release + 2)
    return np.sqrt(
        np.maximum(powers, signal.lfilter([1 - kept], [1, -kept], peaks, axis=0)) + 1e-20)


def level_curve(samples: Signal, dice: Dice, release_s: float) -> tuple[np.ndarray, int]:
    """The level over its usual one, and the samples in a step."""
    step = dice.samples(0.004)
    powers = np.square(samples[:len(samples) // step * step]).reshape(-1, step).mean(axis=1)
    return envelope(powers, max(2, round(release_s / 0.004))) / active_rms(samples), step


def compression(samples: Signal, dice: Dice, release_s: float) -> Signal:
    """The gain of a limiter or a gain control."""
    level, step = level_curve(samples, dice, release_s)
    return held(
        np.maximum(1, level / dice.log_between(0.4, 2.5)) ** -dice.between(0.3, 1), step,
        len(samples))


def gate(samples: Signal, dice: Dice) -> Signal:
    level, step = level_curve(samples, dice, dice.log_between(0.02, 0.3))
    curve = np.minimum(1, level / dice.log_between(0.03, 0.5)) ** dice.between(1, 3)
    return held(np.maximum(curve, gain(dice.between(-80, -10))), step, len(samples))


def saturated(samples: Signal, dice: Dice) -> Signal:
    knee = np.float32(active_rms(samples) * dice.log_between(1.2, 10))
    x = samples / knee
    kind = dice.one_of(["soft", "hard", "lopsided", "rattle"], [3, 1.5, 2, 1])
    if kind == "hard":
        return np.asarray(knee * np.clip(x, -1, 1))
    bent = np.tanh(x)
    if kind == "lopsided":
        bent += dice.between(0.05, 0.4) * bent * bent
    elif kind == "rattle":
        bent += dice.log_between(0.03, 0.5) * bent * bent * dice.noise(len(x))
    return np.asarray(knee * bent)


class Spectrogram:
    def __init__(self, samples: Signal, dice: Dice) -> None:
        self.hop = dice.samples(dice.one_of([0.008, 0.01, 0.016]))
        self.length = len(samples)
        self.window = np.sin(np.pi * (np.arange(2 * self.hop) + 0.5) /
                             (2 * self.hop)).astype(np.float32)
        padded = np.pad(samples, (self.hop, 2 * self.hop))
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop)[::self.hop]
        self.values = fft.rfft(frames * self.window)

    def times(self, factors: np.ndarray) -> Signal:
        frames = fft.irfft(self.values * factors.astype(np.complex64)) * self.window
        return fit((frames[1:, :self.hop] + frames[:-1, self.hop:]).ravel(), self.length)

    def field(self, dice: Dice, frames: int, bins: int) -> np.ndarray:
        """Random values that hold for so many frames and bins."""
        rows, columns = self.values.shape
        coarse = dice.rng.standard_normal((rows // frames + 1, columns // bins + 1),
                                          dtype=np.float32)
        fine = np.repeat(np.repeat(coarse, frames, 0), bins, 1)[:rows, :columns]
        return np.asarray(ndimage.uniform_filter(fine, (frames, bins)))


def band_compressed(samples: Signal, dice: Dice) -> Signal:
    spectrogram = Spectrogram(samples, dice)
    power = np.abs(spectrogram.values) ** 2
    edges = np.unique(np.r_[0,
                            np.geomspace(4, power.shape[1]
                                         / 2, dice.one_of([1, 2, 4])).astype(int)])
    level = envelope(np.add.reduceat(power, edges, axis=1), int(dice.log_between(2, 20)))
    knee = np.quantile(level, dice.between(0.5, 0.9), axis=0) + 1e-9
    factors = np.maximum(1, level / knee) ** -dice.between(0.3, 0.9)
    return spectrogram.times(np.repeat(factors, np.diff(np.r_[edges, power.shape[1]]), axis=1))


def half_cancelled(echo: Signal, dice: Dice) -> Signal:
    """What a device's own canceller leaves: the echo's spectrogram in patches, in any phase."""
    spectrogram = Spectrogram(echo, dice)
    frames, bins = int(dice.log_between(1, 25)), int(dice.log_between(1, 12))
    exponent = dice.between(0.2, 1.6) * spectrogram.field(dice, frames, bins) + 0j
    exponent += 1j * dice.log_between(0.4, 5) * spectrogram.field(dice, frames, bins)
    # It fails now and then, in all bands at once.
    exponent += dice.between(0, 2) * spectrogram.field(dice, int(dice.log_between(3, 60)), 10000)
    factors = np.exp(exponent.astype(np.complex64))
    if dice.chance(0.5):
        # It does best on the bass, and gates what is faint.
        factors *= np.linspace(0.02, 1, factors.shape[1], dtype=np.float32) ** dice.between(0, 2.5)
        power = np.abs(spectrogram.values * factors) ** 2
        factors *= power / (power + np.quantile(power[::4], dice.between(0.3, 0.9)) + 1e-20)
    return spectrogram.times(factors)


def denoised(parts: list[Signal], dice: Dice) -> list[Signal]:
    """The parts of a microphone's signal behind a spectral noise gate."""
    state = dice.rng.bit_generator.state
    spectrograms = []
    for part in parts:
        dice.rng.bit_generator.state = state
        spectrograms.append(Spectrogram(part, dice))
    power = ndimage.uniform_filter1d(
        np.abs(sum(each.values for each in spectrograms)) ** 2, 3, axis=0)
    threshold = dice.log_between(2, 30) * np.quantile(power[::4], 0.15, axis=0) + 1e-20
    factors = np.clip(power / (power + threshold), gain(dice.between(-30, -8)), 1)
    return [each.times(factors) for each in spectrograms]


def loudspeaker(samples: Signal, dice: Dice) -> Signal:
    """A cheap one."""
    if dice.chance(0.5):
        samples = convolve(samples, dice.equaliser(3, dice.log_between(80, 500)))
    if dice.chance(0.3):
        samples = band_compressed(samples, dice)
    if dice.chance(0.4):
        samples = samples * compression(samples, dice, dice.log_between(0.02, 0.5))
    return saturated(samples, dice) if dice.chance(0.7) else samples


def wobbled(samples: Signal, dice: Dice) -> Signal:
    """A delay that never rests, as in a hand or behind a resampler that hunts."""
    period_s = dice.log_between(0.1, 2)
    shift = dice.wander(period_s) * (dice.rate * period_s * dice.log_between(1e-4, 2e-2))
    fine = resampled(samples, 2)
    places = (np.arange(len(samples)) + shift) * (len(fine) / len(samples))
    return np.interp(places, np.arange(len(fine)), fine).astype(np.float32)


def drifted(samples: Signal, ppm: float) -> Signal:
    """By a change of a whole number of samples over a fast transform's length."""
    size = fft.next_fast_len(len(samples) + 1000, real=True)
    return fit(fft.irfft(fft.rfft(samples, size), size + round(size * ppm * 1e-6)), len(samples))
