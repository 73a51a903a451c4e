"""Voices other than plain speech at a steady distance: whispers, songs, laughs, radios.

Few of these are recorded. So most are made by a vocoder, which gives the mouth of a real talker
another source: breath for a whisper, and a melody or bursts of breath and pitch for the others.
"""

import numpy as np
from scipy import ndimage

import devices
import sounds
from corpus import Corpus
from randomness import Random, Signal, active_rms, at_level, convolve, fit, gain, held

KINDS = ("speech", "whisper", "singing", "laughter")
HOP_S = 0.008


def mouth_of(speech: Signal, rand: Random) -> np.ndarray:
    """The spectral envelope, by frame and bin. Frames of 16 ms hardly resolve a harmonic."""
    power = np.abs(devices.Spectrogram(speech, rand, HOP_S).values) ** 2
    power = ndimage.uniform_filter1d(power, 2, axis=0)
    for _ in range(2):
        power = ndimage.uniform_filter1d(power, rand.one_of([3, 3, 4, 5]), axis=1)
    return np.sqrt(np.maximum(power, 1e-12))


def spoken_with(source: Signal, mouth: np.ndarray, rand: Random) -> Signal:
    return devices.Spectrogram(source, rand, HOP_S).times(mouth)


def whisper(corpus: Corpus, rand: Random) -> Signal:
    """Without the vocal folds the vowels lose their bass, and are no louder than the hiss."""
    mouth = mouth_of(sounds.speech(corpus, rand), rand)
    hertz = np.linspace(20, rand.rate / 2, mouth.shape[1], dtype=np.float32)
    mouth *= (1 + (rand.log_between(350, 1500) / hertz) ** 2) ** -rand.between(0.5, 1.5)
    mouth **= rand.between(0.7, 1.15)
    loudness = np.sqrt(np.square(mouth).mean(axis=1, keepdims=True))
    mouth *= (loudness + 0.15 * loudness.mean()) ** -rand.between(0, 0.6)
    return spoken_with(rand.noise(rand.length), mouth, rand)


def glottis(pitch_hz: Signal, breath: float, rand: Random) -> Signal:
    """Harmonics of one size up to some frequency, with a real voice's jitter, and breath."""
    pitch_hz = pitch_hz * (1 + rand.log_between(0.0005, 0.012) * rand.wander(0.02))
    turns = (np.cumsum(pitch_hz / rand.rate, dtype=np.float64) % 1).astype(np.float32)
    half = np.float32(np.pi) * turns.clip(1e-4, 1 - 1e-4)
    count = np.floor(min(rand.between(3000, 9000), 0.47 * rand.rate) / pitch_hz)
    pulses = np.sin((2 * count + 1) * half) / np.sin(half) - 1
    return np.asarray(at_level(pulses, 0) + breath * rand.noise(rand.length), np.float32)


def held_vowels(corpus: Corpus, rand: Random, slower: float) -> np.ndarray:
    """The envelopes of a talker's loud frames, drawn out, and each of about unit size."""
    speech = sounds.recording(corpus, corpus.first_of("speech", "phrases"), rand, rand.length,
                              rand.log_between(0.85, 1.3))
    mouth = mouth_of(speech, rand)
    loudness = np.sqrt(np.square(mouth[:, 2:40]).sum(axis=1))
    loud = np.flatnonzero(loudness >= np.quantile(loudness, rand.between(0.4, 0.8)))
    vowels = mouth[loud] / loudness[loud, None] ** rand.between(0.6, 1)
    drawn_out = vowels[(np.arange(len(mouth)) / slower).astype(int) % len(loud)]
    return np.asarray(ndimage.uniform_filter1d(drawn_out, round(2 * slower), axis=0))


def vocoded_song(corpus: Corpus, rand: Random) -> Signal:
    """Notes with glides, vibrato and ornaments, from a bass's range to a soprano's."""
    step = rand.samples(0.01)
    spans = rand.log_between(20, 450) * rand.rng.uniform(0.4, 1.6, int(rand.seconds * 13) + 2)
    lengths = spans.astype(int)
    notes, loudness = (
        ndimage.uniform_filter1d(np.repeat(values, lengths)[:rand.length // step + 2], width)
        for values, width in (
            (rand.rng.integers(-4, 6, len(lengths)).astype(float), int(rand.log_between(2, 20))),
            (rand.rng.uniform(0.4, 1, len(lengths)) * (rand.rng.random(len(lengths)) > 0.12),
             int(rand.log_between(3, 40)))))
    time = np.arange(len(notes)) * step / rand.rate
    depth = rand.one_of([rand.between(0, 0.2), rand.between(0.2, 1.3)])
    notes += depth * np.sin(2 * np.pi * rand.between(4, 7.5) * time)
    pitch = rand.log_between(70, 750) * 2 ** (
        (held(notes, step, rand.length) + rand.log_between(0.02, 0.5) * rand.wander(0.15)) / 12)
    source = glottis(pitch, rand.log_between(0.003, 0.25), rand) * held(loudness, step, rand.length)
    mouth = held_vowels(corpus, rand, rand.log_between(3, 150))
    # A soft or a hummed note is little more than its lowest harmonics.
    hertz = np.linspace(0, rand.rate / 2, mouth.shape[1], dtype=np.float32)
    mouth *= (1 + (hertz / pitch.mean()) ** 2) ** -(rand.between(0, 0.8) * rand.chance(0.5))
    return spoken_with(source, mouth, rand)


def recorded_song(corpus: Corpus, rand: Random) -> Signal:
    """One singer's notes, each at a pitch and with a colour of its own."""
    song = np.zeros(rand.length, np.float32)
    speed = rand.log_between(0.6, 1.9)
    moments = rand.moments(0.3, rand.log_between(0.6, 6))
    for begin, end in zip(moments, moments[1:]):
        note = sounds.recording(corpus, "sung", rand, end - begin, speed * rand.between(0.9, 1.1))
        edge = np.minimum(np.arange(end - begin), np.arange(end - begin, 0, -1))
        note = convolve(note, rand.equaliser(6, tilt_db=rand.between(-2, 4))) * np.minimum(
            1, edge / rand.samples(rand.log_between(0.02, 0.2)))
        song[begin:end] = at_level(note, rand.between(-6, 0)) * rand.chance(0.85)
    return song


def vocoded_laugh(corpus: Corpus, rand: Random) -> Signal:
    """Bouts of bursts, each with breath before its pitch, and a gasp between the bouts."""
    time = np.arange(rand.length, dtype=np.float32) / rand.rate
    bout = (time / rand.between(0.8, 3) + 0.15 * rand.wander(2)) % 1
    burst = (time * rand.between(3.5, 7.5) + 0.25 * rand.wander(0.4)) % 1
    laughing = bout < rand.between(0.65, 0.9)
    pitch = rand.log_between(130, 600) * (1.3 - 0.45 * bout) * (
        1 + rand.between(-0.4, 0.15) * (burst - 0.3)) * 2 ** (0.1 * rand.wander(0.1))
    voiced = np.sin(np.pi * np.minimum(1, burst / rand.between(0.3, 0.9))) ** 2
    voiced *= np.clip(rand.between(0, 1.2) + 0.5 * rand.wander(0.5), 0, 1)
    breathed = rand.log_between(0.05, 0.6) * (0.2 + np.cos(np.pi * (burst - 0.05)) ** 4)
    gasp = rand.between(0, 0.4) * np.sin(np.pi * np.clip((bout - 0.8) / 0.2, 0, 1))
    source = (1.1 - bout) * laughing * (
        voiced * glottis(pitch, rand.log_between(0.05, 0.7), rand)
        + breathed * rand.noise(rand.length)) + gasp * rand.noise(rand.length)
    mouth = held_vowels(corpus, rand, rand.log_between(4, 30)) ** rand.between(0.6, 1)
    return spoken_with(source.astype(np.float32), mouth, rand)


def voice(corpus: Corpus, rand: Random, kind: str) -> Signal:
    if kind == "whisper":
        return whisper(corpus, rand)
    if kind == "singing":
        recorded = "sung" in corpus and rand.chance(0.3)
        return recorded_song(corpus, rand) if recorded else vocoded_song(corpus, rand)
    if kind == "laughter":
        if "laughs" in corpus and rand.chance(0.45):
            return sounds.recording(corpus, "laughs", rand, rand.length, rand.log_between(0.6, 1.4))
        return vocoded_laugh(corpus, rand)
    return sounds.speech(corpus, rand)


def programme(corpus: Corpus, rand: Random, kind: str) -> Signal:
    """As sounds.programme(), with these kinds too. Often the same person talks in between."""
    if kind not in KINDS:
        return sounds.programme(corpus, rand, kind)
    sound = at_level(voice(corpus, rand, kind), 0)
    if kind == "speech" or rand.chance(0.5):
        return sound
    sound *= gain(rand.between(-20, 0) if kind == "whisper" else rand.between(-8, 8))
    return in_turns(sound, at_level(sounds.speech(corpus, rand), 0), rand)


def in_turns(one: Signal, other: Signal, rand: Random) -> Signal:
    moments = np.array(rand.moments(1.5, 6)) // rand.samples(0.02)
    turns = np.repeat((np.arange(len(moments) - 1) + rand.chance(0.7)) % 2, np.diff(moments))
    return np.asarray(one + held(turns, rand.samples(0.02), rand.length) * (other - one))


def stepping_away(corpus: Corpus, rand: Random, near: Signal) -> tuple[Signal, float]:
    """For some turns the talker, or another, is across the room. Also returns how much lower."""
    far_off = near if rand.chance(0.6) else sounds.speech(corpus, rand)
    if rand.chance(0.8):
        far_off = convolve(far_off, devices.room(corpus, rand, distant=True))
    lower_db = rand.between(5, 28)
    return in_turns(at_level(far_off, -lower_db), at_level(near, 0), rand), lower_db


def transmitted(sound: Signal, rand: Random) -> tuple[Signal, Signal]:
    """Through a telephone or a radio. Also returns the line's response."""
    band = rand.equaliser(rand.between(0, 3), rand.between(150, 500), rand.between(2400, 3900))
    if rand.chance(0.4):
        sound = convolve(sound, band)
    if rand.chance(0.3):
        sound = sound * devices.compression(sound, rand, rand.log_between(0.02, 0.3))
    if rand.chance(0.6):
        sound = sound * np.float32(rand.log_between(0.3, 5) / active_rms(sound))
        sound = np.tanh(sound) if rand.chance(0.6) else sound.clip(-1, 1)
    return at_level(fit(convolve(sound, band), rand.length), 0), band
