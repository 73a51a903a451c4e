"""What either end of a call plays or says."""

import numpy as np

from corpus import RATE, Corpus, rate_of
from randomness import Random, Signal, active_rms, at_level, convolve, fit, gain, held, resampled


def recording(corpus: Corpus, pool: str, rand: Random, length: int, speed: float = 1.0) -> Signal:
    """Clips of a pool in a row, played at a speed that moves their pitch too."""
    ratio = rand.rate / rate_of(pool) / speed
    wanted = int(length / ratio * 1.06) + 64
    first = at_level(np.pad(corpus.clip(pool, rand.rng), (0, 256)), -26)
    clips = [
        first[int(rand.rng.integers(len(first) // 2)):] if len(first) > 4 * rate_of(pool) else first
    ]
    while sum(map(len, clips)) < wanted:
        clips.append(at_level(np.pad(corpus.clip(pool, rand.rng), (0, 256)), rand.between(-29,
                                                                                          -23)))
    joined = np.concatenate(clips)[:wanted]
    return fit(joined if ratio == 1 else resampled(joined, ratio), length)


def without_pauses(samples: Signal, step: int) -> Signal:
    pieces = samples[:len(samples) // step * step].reshape(-1, step)
    loud = pieces.std(axis=1) > 0.15 * active_rms(samples)
    return pieces[np.convolve(loud, np.ones(7), "same") > 0].ravel() if loud.any() else samples


def speech(corpus: Corpus, rand: Random) -> Signal:
    pools = {"speech": 3.0, "phrases": 1.0, "wide": 30.0 if rand.rate > RATE else 0.01}
    present = [pool for pool in pools if pool in corpus]
    pool = rand.one_of(present, [pools[pool] for pool in present])
    speed = rand.one_of([1.0, rand.log_between(0.8, 1.2), rand.log_between(0.6, 0.8)], [47, 47, 6])
    if rand.chance(0.5 if pool == "speech" else 0.2):
        return recording(corpus, pool, rand, rand.length, speed)
    dense = without_pauses(recording(corpus, pool, rand, rand.length * 3 // 2, speed),
                           rand.rate // 50)
    return np.resize(dense, rand.length)


def voiced(rand: Random, pitch_hz: Signal, loudness: Signal, breath: float) -> Signal:
    """Harmonics through formants that change with each note."""
    phase = np.cumsum(pitch_hz / rand.rate, dtype=np.float64) % 1
    # A pulse that spans a few samples, against aliasing.
    pulses = np.exp(-np.square((phase - 0.5) * rand.rate / pitch_hz / (rand.rate / 14000)))
    source = (pulses - pulses.mean() + breath * rand.noise(rand.length)).astype(np.float32)
    vowels = [convolve(source, rand.equaliser(9, 120, 5000, -5)) for _ in range(2)]
    blend = np.clip(0.5 + rand.wander(0.4), 0, 1)
    return np.asarray(loudness * (blend * at_level(vowels[0], 0) +
                                  (1 - blend) * at_level(vowels[1], 0)))


def singing(rand: Random) -> Signal:
    step = rand.samples(0.04)
    lengths = rand.rng.integers(5, 30, int(rand.seconds * 5) + 2)
    notes = np.repeat(rand.rng.integers(-5, 8, len(lengths)), lengths)
    time = np.arange(rand.length, dtype=np.float32) / rand.rate
    vibrato = rand.between(0, 0.6) * np.sin(2 * np.pi * rand.between(4.5, 7) * time)
    pitch = rand.log_between(110, 480) * 2 ** ((held(notes, step, rand.length) + vibrato) / 12)
    loudness = np.repeat(
        rand.rng.uniform(0.4, 1, len(lengths)) * (rand.rng.random(len(lengths)) > 0.15), lengths)
    return voiced(rand, pitch, held(loudness, step, rand.length), rand.log_between(0.002, 0.03))


def laughter(rand: Random) -> Signal:
    time = np.arange(rand.length, dtype=np.float32) / rand.rate
    bout = time / rand.between(1, 2.5) % 1
    call = (time * rand.between(4, 6.5) + 0.2 * rand.wander(0.5)) % 1
    pitch = rand.log_between(160, 450) * (1.3 - 0.4 * bout) * (1.15 - 0.4 * call)
    loudness = np.maximum(0, np.sin(np.pi * np.minimum(1, 2 * call))) * (1 - bout) * (bout < 0.8)
    return voiced(rand, pitch, loudness, rand.log_between(0.03, 0.3))


def tones(rand: Random) -> Signal:
    """Ringing, beeps, a keypad or chimes."""
    on_s, off_s = rand.log_between(0.06, 2.5), rand.log_between(0.05, 3)
    time = np.arange(rand.samples(on_s), dtype=np.float32) / rand.rate
    envelope = np.clip(np.minimum(time, on_s - time) / rand.log_between(0.0005, 0.02), 0, 1)
    envelope *= np.exp(-time / rand.log_between(0.1, 1)) if rand.chance(0.3) else 1
    shapes: list[list[float]] = [[1], [1], [1, rand.between(1.03, 1.3)], [1, rand.between(1.3, 2)],
                                 [1, 2, 3]]
    ratios = rand.one_of(shapes)
    pitch, melodic, group = rand.log_between(300,
                                             3500), rand.chance(0.3), rand.one_of([2, 3, 4, 99])
    result = np.zeros(rand.length + len(time), np.float32)
    start, count = 0, 0
    while start < rand.length:
        hertz = pitch * (2 ** (rand.rng.integers(-6, 7) / 12) if melodic else 1)
        for ratio in ratios:
            if hertz * ratio < 0.45 * rand.rate:
                result[start:start
                       + len(time)] += envelope * np.sin(2 * np.pi * hertz * ratio * time)
        count += 1
        start += rand.samples(on_s + off_s * (4 if count % group == 0 and off_s < 0.5 else 1))
    return result[:rand.length]


def keypad(rand: Random) -> Signal:
    """Dialled digits (DTMF), at a machine's pace or a person's."""
    on_s, off_s = rand.log_between(0.04, 0.25), rand.log_between(0.04, 1.2)
    time = np.arange(rand.samples(on_s), dtype=np.float32) / rand.rate
    envelope = np.clip(np.minimum(time, on_s - time) / rand.log_between(0.00005, 0.004), 0, 1)
    result = np.zeros(rand.length + len(time), np.float32)
    twist = gain(rand.between(-4, 4))
    start = rand.samples(rand.between(0, 1))
    while start < rand.length:
        low, high = rand.one_of([697, 770, 852, 941]), rand.one_of([1209, 1336, 1477, 1633])
        result[start:start + len(time)] = envelope * (np.sin(2 * np.pi * low * time) +
                                                      twist * np.sin(2 * np.pi * high * time))
        start += rand.samples(on_s + off_s * rand.between(1, 1.5))
    return result[:rand.length]


def whistling(rand: Random) -> Signal:
    """A tone that glides, with a few overtones: a whistle, a siren or a flute."""
    pitch = rand.log_between(500, 2400) * 2 ** np.clip(
        rand.between(0, 0.3) * rand.wander(rand.log_between(0.1, 1)), -0.6, 0.6)
    phase = (2 * np.pi * (np.cumsum(pitch / rand.rate, dtype=np.float64) % 1)).astype(np.float32)
    tone = np.sin(phase)
    for overtone in range(2, min(5, int(0.45 * rand.rate / pitch.max()) + 1)):
        tone += gain(rand.between(-40, -6)) * np.sin(overtone * phase)
    return np.asarray(tone * np.clip(0.5 + 2 * rand.wander(rand.log_between(0.15, 1)), 0, 1))


def typing(corpus: Corpus, rand: Random) -> Signal:
    """Recorded keys, or where there are none, clicks."""
    if "typing" not in corpus:
        return knocks(rand)
    keys = recording(corpus, "typing", rand, rand.length, rand.log_between(0.7, 1.4))
    return convolve(keys, rand.equaliser(4, tilt_db=rand.between(-4, 1)))


def knocks(rand: Random) -> Signal:
    """A device that is handled: thumps, clicks and scraping."""
    result = np.zeros(rand.length + rand.rate, np.float32)
    muffled = rand.chance(0.4)
    for start in rand.moments(0.15, rand.log_between(0.6, 6))[1:-1]:
        time = np.arange(rand.samples(0.4), dtype=np.float32) / rand.rate
        envelope = np.exp(-time / rand.log_between(0.003, 0.08)) * np.minimum(
            1, time / rand.log_between(0.0003, 0.03))
        knock = convolve(envelope * rand.noise(len(time)),
                         rand.equaliser(5, high_hz=rand.log_between(200, 3000) * muffled,
                                        tilt_db=rand.between(-11, 1)))
        result[start:start + len(time)] += at_level(knock, rand.between(-20, 5))
    return result[:rand.length]


def programme(corpus: Corpus, rand: Random, kind: str) -> Signal:
    if kind in ("music", "sounds") and kind in corpus:
        return recording(corpus, kind, rand, rand.length, rand.log_between(0.8, 1.25))
    if kind == "tones, then speech":
        turn = rand.samples(rand.between(0.2, 0.7) * rand.seconds)
        ringing = at_level(tones(rand), rand.between(-32, -20))
        return np.r_[fit(ringing[:turn - rand.samples(rand.between(0, 0.9))], turn),
                     speech(corpus, rand)[turn:]]
    if kind == "noise":
        return convolve(rand.noise(rand.length), rand.equaliser(3, tilt_db=rand.between(-5, 0)))
    makers = {
        "singing": singing,
        "laughter": laughter,
        "tones": tones,
        "keypad": keypad,
        "whistling": whistling
    }
    return makers[kind](rand) if kind in makers else speech(corpus, rand)


def background(corpus: Corpus, rand: Random) -> Signal:
    """Steady noise, with rumble or hum at times."""
    noise = rand.noise(rand.length)
    if "noise" in corpus and rand.chance(0.2):
        # A recording gives the colour. Its events belong to what the near end says.
        noise = convolve(
            noise,
            np.hanning(512) * fit(recording(corpus, "noise", rand, 2048)[700:], 512)) + 1e-4 * noise
    elif rand.chance(0.7):
        noise = convolve(noise, rand.equaliser(3, tilt_db=rand.between(-7, 1)))
    noise = at_level(noise, 0)
    if rand.chance(0.1):
        turns = np.arange(rand.length) * (rand.log_between(50, 1000) / rand.rate)
        noise += (rand.log_between(0.5, rand.one_of([10, 300])) *
                  np.sin(2 * np.pi * turns)).astype(np.float32)
    return noise
