"""What a near end does not want to send: machines, traffic, crowds, dishes and keys."""

import numpy as np
from scipy import signal

import devices
import sounds
from corpus import RATE, Corpus
from randomness import Random, Signal, at_level, convolve, fit, gain


def recorded(corpus: Corpus, rand: Random) -> Signal:
    """One clip over and over, or several in a row. There are few, so they are much altered."""
    pool = "wide noise" if rand.rate > RATE else "noise"
    if pool not in corpus:
        return sounds.background(corpus, rand)
    speed = rand.one_of([1.0, rand.log_between(0.55, 1.6)], [1, 3])
    length = rand.length if rand.chance(0.4) else min(rand.length, rand.samples(4.5 / speed))
    noise = np.resize(sounds.recording(corpus, pool, rand, length, speed), rand.length)
    return noise[::-1] if rand.chance(0.1) else noise


def babble(corpus: Corpus, rand: Random) -> Signal:
    """A crowd, in which nobody stands out. It is a few talkers, each at several times."""
    crowd = np.zeros(rand.length, np.float32)
    for _ in range(3):
        talker = at_level(sounds.speech(corpus, rand), 0)
        for _ in range(int(rand.log_between(2, 8))):
            shifted = np.roll(talker, int(rand.rng.integers(rand.length)))
            crowd += shifted * gain(rand.between(-5, 0))
    time = np.arange(rand.samples(0.5), dtype=np.float32) / rand.rate
    return convolve(crowd, rand.noise(len(time)) * np.exp(-time / rand.log_between(0.01, 0.15)))


def swelling(rand: Random) -> Signal:
    """Traffic, wind or waves: noises of two colours that come and go."""
    total = np.zeros(rand.length, np.float32)
    for _ in range(2):
        colour = rand.equaliser(5, tilt_db=rand.between(-9, 1))
        swell = np.exp(rand.between(0.2, 1.2) * rand.wander(rand.log_between(0.08, 3)))
        total += at_level(convolve(rand.noise(rand.length), colour), 0) * swell
    return total


def machine(rand: Random) -> Signal:
    """A fan or a motor: harmonics of a speed that hardly changes, and air that beats with it."""
    speed = rand.log_between(15, 400) * (1 + rand.log_between(1e-4, 0.04) * rand.wander(2))
    phase = np.cumsum(speed / rand.rate, dtype=np.float64) % 1
    coarse = rand.noise(int(rand.between(6, 0.8 * rand.rate / speed.max() + 6)))
    period = signal.resample(coarse, 16 * len(coarse))
    hum = period[(phase * len(period)).astype(int)]
    air = rand.noise(rand.length) * (1 + rand.between(0, 0.8) * np.sin(2 * np.pi * phase))
    return convolve((at_level(hum, rand.between(-15, 12)) + air).astype(np.float32),
                    rand.equaliser(5, tilt_db=rand.between(-7, 0)))


def dishes(rand: Random) -> Signal:
    """Things that are struck and ring."""
    result = np.zeros(rand.length + rand.rate, np.float32)
    time = np.arange(rand.samples(0.4), dtype=np.float32) / rand.rate
    things = []
    for _ in range(5):
        ring = rand.noise(len(time)) * np.exp(-time / rand.log_between(0.001, 0.01))
        for _ in range(int(rand.between(2, 8))):
            hertz = rand.log_between(700, min(12000, 0.45 * rand.rate))
            ring += gain(rand.between(-20, 0)) * np.sin(2 * np.pi * hertz * time) * np.exp(
                -time / rand.log_between(0.006, 0.12))
        things.append(ring)
    for start in rand.moments(0.03, rand.log_between(0.2, 2))[1:-1]:
        result[start:start + len(time)] += rand.one_of(things) * gain(rand.between(-20, 0))
    return result[:rand.length]


def patter(rand: Random) -> Signal:
    """Rain, fire or rustling: clicks of all sizes."""
    clicks = rand.noise(rand.length) ** 3 * (rand.rng.random(rand.length, dtype=np.float32) <
                                             rand.log_between(5, 1500) / rand.rate)
    ringing = np.exp(-1 / rand.samples(rand.log_between(0.0005, 0.008)))
    envelope = signal.lfilter([1], [1, -ringing], np.abs(clicks)).astype(np.float32)
    return np.asarray(envelope * rand.noise(rand.length))


def chirping(rand: Random) -> Signal:
    """Birds and insects, above the pitch of any voice."""
    top_hz = min(8000, 0.3 * rand.rate)
    pitch = rand.log_between(min(2200, top_hz), top_hz) * 2 ** np.clip(
        0.2 * rand.wander(rand.log_between(0.01, 0.1)), -0.5, 0.5)
    loudness = np.clip(rand.wander(rand.log_between(0.02, 0.15)) + rand.wander(1) - 0.5, 0, 1)
    tone = np.sin(2 * np.pi * np.cumsum(pitch / rand.rate, dtype=np.float64))
    return np.asarray(tone * loudness, np.float32)


def humming(rand: Random) -> Signal:
    """A whistle, an alarm or a bell. A horn is left out, since a singer can hold as still."""
    time = np.arange(rand.length, dtype=np.float32) / rand.rate
    if rand.chance(0.4):
        lowest_hz, ratios = rand.log_between(1000, 3500), np.arange(1.0, 8)
    else:
        lowest_hz = rand.log_between(200, 2500)
        ratios = 1 + np.cumsum(rand.rng.uniform(0.1, 1.3, 8))
    period_s = rand.log_between(0.15, 6)
    since_s = (time + rand.between(0, period_s)) % period_s
    loudness = np.minimum(1, since_s / rand.log_between(0.002, 0.05)) * rand.one_of([
        np.exp(-since_s / rand.log_between(0.1, 2)),
        np.clip((rand.between(0.3, 1) * period_s - since_s) / 0.02, 0, 1)
    ])
    partials = np.zeros(rand.length, np.float32)
    for hertz in lowest_hz * ratios[lowest_hz * ratios < min(7000, 0.45 * rand.rate)]:
        partials += gain(rand.between(-25, 0)) * np.sin(np.float32(2 * np.pi * hertz) * time)
    return np.asarray(loudness * (partials + 0.01 * rand.noise(rand.length)), np.float32)


def rustling(rand: Random) -> Signal:
    """Paper, a bag or clothes: crackle that comes and goes like a whisper, without vowels."""
    density = rand.log_between(0.005, 0.5) * np.exp(rand.wander(0.05))
    crackle = rand.noise(rand.length) * (rand.rng.random(rand.length) < density)
    loudness = np.exp(rand.between(0.5, 1.5) * rand.wander(rand.log_between(0.08, 0.6))
                      + rand.between(0.3, 1) * rand.wander(0.008))
    colour = rand.equaliser(4, rand.log_between(100, 2000), tilt_db=rand.between(-3, 1))
    return convolve(np.asarray(crackle * loudness, np.float32), colour)


def noise(corpus: Corpus, rand: Random) -> Signal:
    """One source, at a level of 0 dB."""
    makers = [
        (46, lambda: recorded(corpus, rand)),
        (14, lambda: babble(corpus, rand)),
        (9, lambda: sounds.background(corpus, rand)),
        (10, lambda: swelling(rand)),
        (9, lambda: machine(rand)),
        (6, lambda: sounds.typing(corpus, rand)),
        (5, lambda: dishes(rand)),
        (4, lambda: patter(rand)),
        (2, lambda: chirping(rand)),
        (4, lambda: humming(rand)),
        (4, lambda: rustling(rand)),
        (3, lambda: sounds.knocks(corpus, rand)),
        (3, lambda: sounds.programme(corpus, rand, "sounds" if "sounds" in corpus else "noise")),
        (3, lambda: sounds.programme(corpus, rand, "music" if "music" in corpus else "noise")),
    ]
    sound = fit(rand.one_of([make for _, make in makers], [share for share, _ in makers])(),
                rand.length)
    response = rand.equaliser(rand.between(0, 6), rand.log_between(20, 300),
                              tilt_db=rand.between(-3, 3))
    if rand.chance(0.3):
        response = signal.fftconvolve(response, devices.room(corpus, rand))
    return at_level(convolve(sound, response), 0)
