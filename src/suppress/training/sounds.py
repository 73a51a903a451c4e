"""What either end of a call plays or says."""

import numpy as np

from corpus import RATE, Corpus, rate_of
from dice import Dice, Signal, active_rms, at_level, convolve, fit, held, resampled


def recording(corpus: Corpus, pool: str, dice: Dice, length: int, speed: float = 1.0) -> Signal:
    """Clips of a pool in a row, played at a speed that moves their pitch too."""
    ratio = dice.rate / rate_of(pool) / speed
    wanted = int(length / ratio * 1.06) + 64
    first = at_level(np.pad(corpus.clip(pool, dice.rng), (0, 256)), -26)
    clips = [
        first[int(dice.rng.integers(len(first) // 2)):] if len(first) > 4 * rate_of(pool) else first
    ]
    while sum(map(len, clips)) < wanted:
        clips.append(at_level(np.pad(corpus.clip(pool, dice.rng), (0, 256)), dice.between(-29,
                                                                                          -23)))
    joined = np.concatenate(clips)[:wanted]
    return fit(joined if ratio == 1 else resampled(joined, ratio), length)


def without_pauses(samples: Signal, step: int) -> Signal:
    pieces = samples[:len(samples) // step * step].reshape(-1, step)
    loud = pieces.std(axis=1) > 0.15 * active_rms(samples)
    return pieces[np.convolve(loud, np.ones(7), "same") > 0].ravel() if loud.any() else samples


def speech(corpus: Corpus, dice: Dice) -> Signal:
    pools = {"speech": 3.0, "phrases": 1.0, "wide": 30.0 if dice.rate > RATE else 0.01}
    present = [pool for pool in pools if pool in corpus]
    pool = dice.one_of(present, [pools[pool] for pool in present])
    speed = dice.one_of([1.0, dice.log_between(0.8, 1.2), dice.log_between(0.6, 0.8)], [47, 47, 6])
    if dice.chance(0.5 if pool == "speech" else 0.2):
        return recording(corpus, pool, dice, dice.length, speed)
    dense = without_pauses(recording(corpus, pool, dice, dice.length * 3 // 2, speed),
                           dice.rate // 50)
    return np.resize(dense, dice.length)


def voiced(dice: Dice, pitch_hz: Signal, loudness: Signal, breath: float) -> Signal:
    """Harmonics through formants that change with each note."""
    phase = np.cumsum(pitch_hz / dice.rate, dtype=np.float64) % 1
    # A pulse that spans a few samples, against aliasing.
    pulses = np.exp(-np.square((phase - 0.5) * dice.rate / pitch_hz / (dice.rate / 14000)))
    source = (pulses - pulses.mean() + breath * dice.noise(dice.length)).astype(np.float32)
    vowels = [convolve(source, dice.equaliser(9, 120, 5000, -5)) for _ in range(2)]
    blend = np.clip(0.5 + dice.wander(0.4), 0, 1)
    return np.asarray(loudness * (blend * at_level(vowels[0], 0) +
                                  (1 - blend) * at_level(vowels[1], 0)))


def singing(dice: Dice) -> Signal:
    step = dice.samples(0.04)
    lengths = dice.rng.integers(5, 30, int(dice.seconds * 5) + 2)
    notes = np.repeat(dice.rng.integers(-5, 8, len(lengths)), lengths)
    time = np.arange(dice.length, dtype=np.float32) / dice.rate
    vibrato = dice.between(0, 0.6) * np.sin(2 * np.pi * dice.between(4.5, 7) * time)
    pitch = dice.log_between(110, 480) * 2 ** ((held(notes, step, dice.length) + vibrato) / 12)
    loudness = np.repeat(
        dice.rng.uniform(0.4, 1, len(lengths)) * (dice.rng.random(len(lengths)) > 0.15), lengths)
    return voiced(dice, pitch, held(loudness, step, dice.length), dice.log_between(0.002, 0.03))


def laughter(dice: Dice) -> Signal:
    time = np.arange(dice.length, dtype=np.float32) / dice.rate
    bout = time / dice.between(1, 2.5) % 1
    call = (time * dice.between(4, 6.5) + 0.2 * dice.wander(0.5)) % 1
    pitch = dice.log_between(160, 450) * (1.3 - 0.4 * bout) * (1.15 - 0.4 * call)
    loudness = np.maximum(0, np.sin(np.pi * np.minimum(1, 2 * call))) * (1 - bout) * (bout < 0.8)
    return voiced(dice, pitch, loudness, dice.log_between(0.03, 0.3))


def tones(dice: Dice) -> Signal:
    """Ringing, beeps, a keypad or chimes."""
    on_s, off_s = dice.log_between(0.06, 2.5), dice.log_between(0.05, 3)
    time = np.arange(dice.samples(on_s), dtype=np.float32) / dice.rate
    envelope = np.clip(np.minimum(time, on_s - time) / dice.log_between(0.0005, 0.02), 0, 1)
    envelope *= np.exp(-time / dice.log_between(0.1, 1)) if dice.chance(0.3) else 1
    shapes: list[list[float]] = [[1], [1], [1, dice.between(1.03, 1.3)], [1, dice.between(1.3, 2)],
                                 [1, 2, 3]]
    ratios = dice.one_of(shapes)
    pitch, melodic, group = dice.log_between(300,
                                             3500), dice.chance(0.3), dice.one_of([2, 3, 4, 99])
    result = np.zeros(dice.length + len(time), np.float32)
    start, count = 0, 0
    while start < dice.length:
        hertz = pitch * (2 ** (dice.rng.integers(-6, 7) / 12) if melodic else 1)
        for ratio in ratios:
            if hertz * ratio < 0.45 * dice.rate:
                result[start:start
                       + len(time)] += envelope * np.sin(2 * np.pi * hertz * ratio * time)
        count += 1
        start += dice.samples(on_s + off_s * (4 if count % group == 0 and off_s < 0.5 else 1))
    return result[:dice.length]


def knocks(dice: Dice) -> Signal:
    """A device that is handled: thumps, clicks and scraping."""
    result = np.zeros(dice.length + dice.rate, np.float32)
    muffled = dice.chance(0.4)
    for start in dice.moments(0.15, dice.log_between(0.6, 6))[1:-1]:
        time = np.arange(dice.samples(0.4), dtype=np.float32) / dice.rate
        envelope = np.exp(-time / dice.log_between(0.003, 0.08)) * np.minimum(
            1, time / dice.log_between(0.0003, 0.03))
        knock = convolve(envelope * dice.noise(len(time)),
                         dice.equaliser(5, high_hz=dice.log_between(200, 3000) * muffled,
                                        tilt_db=dice.between(-11, 1)))
        result[start:start + len(time)] += at_level(knock, dice.between(-20, 5))
    return result[:dice.length]


def programme(corpus: Corpus, dice: Dice, kind: str) -> Signal:
    if kind in ("music", "sounds") and kind in corpus:
        return recording(corpus, kind, dice, dice.length, dice.log_between(0.8, 1.25))
    if kind == "tones, then speech":
        turn = dice.samples(dice.between(0.2, 0.7) * dice.seconds)
        ringing = at_level(tones(dice), dice.between(-32, -20))
        return np.r_[fit(ringing[:turn - dice.samples(dice.between(0, 0.9))], turn),
                     speech(corpus, dice)[turn:]]
    if kind == "noise":
        return convolve(dice.noise(dice.length), dice.equaliser(3, tilt_db=dice.between(-5, 0)))
    makers = {"singing": singing, "laughter": laughter, "tones": tones}
    return makers[kind](dice) if kind in makers else speech(corpus, dice)


def background(corpus: Corpus, dice: Dice) -> Signal:
    """Steady noise, with rumble or hum at times."""
    noise = dice.noise(dice.length)
    if "noise" in corpus and dice.chance(0.2):
        # A recording gives the colour. Its events belong to what the near end says.
        noise = convolve(
            noise,
            np.hanning(512) * fit(recording(corpus, "noise", dice, 2048)[700:], 512)) + 1e-4 * noise
    elif dice.chance(0.7):
        noise = convolve(noise, dice.equaliser(3, tilt_db=dice.between(-7, 1)))
    noise = at_level(noise, 0)
    if dice.chance(0.1):
        turns = np.arange(dice.length) * (dice.log_between(50, 1000) / dice.rate)
        noise += (dice.log_between(0.5, dice.one_of([10, 300])) *
                  np.sin(2 * np.pi * turns)).astype(np.float32)
    return noise
