"""Simulated calls for the noise's network: a near end in noise, and no far end."""

import numpy as np
from scipy import signal

import calls
import devices
import noises
import voices
from corpus import Corpus
from randomness import Random, Signal, active_rms, at_level, convolve, gain

KINDS = {"speech": 62, "whisper": 11, "singing": 14, "laughter": 9, "keypad": 3, "whistling": 1}
RATES = {(16000, 128): 84, (48000, 384): 8, (32000, 256): 2, (44100, 320): 1, (8000, 64): 5}
# The voice over the noise, in dB.
RATIOS = {(-8, 2): 13, (0, 16): 52, (15, 40): 18, (50, 90): 17}


def talk(corpus: Corpus, rand: Random, kind: str) -> Signal:
    wanted = voices.programme(corpus, rand, kind)
    if rand.chance(0.6):
        response = rand.equaliser(3, rand.log_between(30, 200), tilt_db=rand.between(-1.5, 2))
        if rand.chance(0.6 if kind in ("singing", "laughter") else 0.3):
            response = signal.fftconvolve(response, devices.room(corpus, rand))
        wanted = convolve(wanted, response)
    wanted = at_level(wanted, 0)
    if rand.chance(0.3):
        wanted *= calls.turns(rand, (0.5, 5), (0.5, 6), rand.between(0, 5) * rand.chance(0.6))
    if rand.chance(0.15):
        wanted *= np.exp(0.6 * rand.wander(3))
    return wanted


def noise_beside(corpus: Corpus, rand: Random, kind: str) -> Signal:
    """For a voice at 0 dB."""
    noise = noises.noise(corpus, rand)
    if rand.chance(0.12):
        noise *= calls.turns(rand, (1, 8), (1, 5), rand.between(0, 5))
    for _ in range(rand.one_of([0, 1, 2], [4, 4, 2])):
        noise += noises.noise(corpus, rand) * gain(rand.between(-20, 0))
    ratio_db = rand.between(*rand.one_of(list(RATIOS), list(RATIOS.values())))
    # Nobody whispers into a noise that drowns it.
    return at_level(noise, -ratio_db - 8 * (kind == "whisper"))


def over_the_air(wanted: Signal, noise: Signal, rand: Random) -> tuple[Signal, Signal]:
    """A telephone carries the room's noise. A radio has its own, but only while it is keyed."""
    wanted, band = voices.transmitted(wanted, rand)
    if rand.chance(0.6):
        return wanted, at_level(convolve(noise, band), 0) * np.float32(active_rms(noise))
    keyed = calls.turns(rand, (1, 7), (0.4, 4), rand.between(0, 3) * rand.chance(0.5))
    hiss = at_level(convolve(rand.noise(rand.length), band), -rand.between(4, 28))
    return wanted * keyed, hiss * keyed


def simulate(corpus: Corpus, rng: np.random.Generator) -> calls.Call:
    rate, block_length = Random(rng, 1, 0).one_of(list(RATES), list(RATES.values()))
    rand = Random(rng, rate, rng.uniform(3, 6) if rng.random() < 0.45 else rng.uniform(6, 16))
    kind = calls.choose(rand, KINDS)
    silence = np.zeros(rand.length, np.float32)
    wanted = silence if rand.chance(0.09) else talk(corpus, rand, kind)
    noise = noise_beside(corpus, rand, kind)
    if wanted.any() and kind in voices.KINDS and rand.chance(0.14):
        wanted, lower_db = voices.stepping_away(corpus, rand, wanted)
        noise *= gain(-lower_db)
    narrow = wanted.any() and rand.chance(0.5 if rate == 8000 else 0.08)
    if narrow:
        wanted, noise = over_the_air(wanted, noise, rand)
    # A digital line has no noise of its own, not even outside its band.
    hisses = not narrow or rand.chance(0.5)
    noise += hisses * rand.noise(rand.length) * gain(rand.between(-90, -42))
    if rand.chance(0.12):
        wanted, noise = devices.band_limited([wanted, noise], rand)
    scale = np.float32(gain(rand.between(-45, -18)) / max(active_rms(wanted + noise), 0.1))
    wanted, noise = scale * wanted, scale * noise
    microphone = np.clip(wanted + noise, -1, 1)
    if rand.chance(0.2):
        microphone = np.round(microphone * 32768) / 32768
    block_length = block_length * rand.one_of([4, 5, 2, 3], [92, 5, 1, 2]) // 4
    return calls.Call(rate, block_length, 2, [silence], microphone, wanted, silence, noise,
                      kind in voices.KINDS)
