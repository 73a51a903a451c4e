"""What either end of a call plays or says."""

import numpy as np
from scipy import signal

from corpus import RATE, Corpus, rate_of
from randomness import Random, Signal, active_rms, at_level, convolve, fit, gain, held, resampled


def recording(corpus: Corpus, pool: str, rand: Random, length: int, speed: float = 1.0) -> Signal:
    """Clips of a pool in a row, played at a speed that moves their pitch too."""
    ratio = rand.rate / rate_of(pool) / speed
    wanted = int(length / ratio * 1.06) + 64
    clips: list[Signal] = []
    while sum(map(len, clips)) < wanted:
        clip = corpus.clip(pool, rand.rng, wanted, cut=not clips and rand.chance(0.7))
        clips.append(at_level(np.pad(clip, (0, 256)), rand.between(-29, -23)))
    joined = np.concatenate(clips)[:wanted]
    return fit(joined if ratio == 1 else resampled(joined, ratio), length)


def without_pauses(samples: Signal, step: int) -> Signal:
    pieces = samples[:len(samples) // step * step].reshape(-1, step)
    loud = pieces.std(axis=1) > 0.15 * active_rms(samples)
    return pieces[np.convolve(loud, np.ones(7), "same") > 0].ravel() if loud.any() else samples


def with_treble(samples: Signal, rand: Random) -> Signal:
    """Gives speech that ends at 8 kHz the hiss above that which goes with its sibilants."""
    step = rand.samples(0.004)
    hiss = convolve(samples, rand.equaliser(0, low_hz=6000))
    size = hiss[:len(hiss) // step * step].reshape(-1, step).std(axis=1)
    response = rand.equaliser(3, 9000, rand.between(10000, 20000), rand.between(-12, 0))
    treble = convolve(rand.noise(len(samples)) * held(size, step, len(samples)), response)
    return samples + at_level(treble, rand.between(-14, 3)) * np.float32(active_rms(hiss))


def with_sibilance(samples: Signal, rand: Random) -> Signal:
    """A microphone close to the mouth, whose hiss can be louder than the vowels."""
    shelf = rand.equaliser(3, low_hz=rand.between(3000, 6000)) * gain(rand.between(3, 18))
    shelf[0] += 1
    return convolve(samples, shelf)


def speech(corpus: Corpus, rand: Random) -> Signal:
    pools = {"speech": 5.0, "phrases": 1.0, "wide": 2.5 if rand.rate > RATE else 0.01}
    present = [pool for pool in pools if pool in corpus]
    pool = rand.one_of(present, [pools[pool] for pool in present])
    speed = rand.one_of([1.0, rand.log_between(0.8, 1.2), rand.log_between(0.55, 0.8),
                         rand.log_between(1.2, 1.7)], [48, 42, 6, 4])
    if rand.chance(0.5 if pool == "speech" else 0.2):
        samples = recording(corpus, pool, rand, rand.length, speed)
    else:
        longer = recording(corpus, pool, rand, rand.length * 3 // 2, speed)
        samples = np.resize(without_pauses(longer, rand.rate // 50), rand.length)
    if rand.rate > RATE and pool != "wide" and rand.chance(0.8):
        samples = with_treble(samples, rand)
    return with_sibilance(samples, rand) if rand.chance(0.15) else samples


def tones(rand: Random) -> Signal:
    """Ringing, beeps, a keypad or chimes."""
    on_s, off_s = rand.log_between(0.05, rand.one_of([0.4, 2.5, 8])), rand.log_between(0.05, 3)
    time = np.arange(rand.samples(on_s), dtype=np.float32) / rand.rate
    envelope = np.clip(np.minimum(time, on_s - time) / rand.log_between(0.0005, 0.02), 0, 1)
    envelope *= np.exp(-time / rand.log_between(0.1, 1)) if rand.chance(0.3) else 1
    shapes: list[list[float]] = [[1], [1], [1, rand.between(1.03, 1.3)], [1, rand.between(1.3, 2)],
                                 [1, 2, 3]]
    ratios = rand.one_of(shapes)
    pitch = rand.log_between(300, min(5000, 0.44 * rand.rate))
    melodic, group = rand.chance(0.3), rand.one_of([2, 3, 4, 99])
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


def chords(rand: Random) -> Signal:
    """An organ or a synthesiser that never pauses, with a drone at times."""
    result = np.zeros(rand.length + rand.rate, np.float32)
    wave = rand.noise(int(rand.log_between(3, 30)))
    wave = signal.resample(np.cumsum(wave - wave.mean()), 4096).astype(np.float32)
    wave -= wave.mean()
    lowest_hz, ramp = rand.log_between(55, 220), rand.samples(rand.log_between(0.005, 0.2))
    drone = [lowest_hz * rand.between(0.5, 1)] if rand.chance(0.4) else []
    moments = rand.moments(0.25, rand.log_between(0.5, 4))
    for begin, end in zip(moments, moments[1:]):
        place = np.arange(end - begin + ramp)
        envelope = np.minimum(1, np.minimum(place, place[::-1]) / ramp)
        semitones = rand.rng.integers(12) + rand.rng.choice([0, 4, 7, 12, 15, 16, 19], 4)
        for hertz in [*lowest_hz * 2 ** (semitones / 12), *drone]:
            phase = ((begin + place) * (hertz * len(wave) / rand.rate)).astype(int) % len(wave)
            result[begin:end + ramp] += envelope * wave[phase]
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
        return knocks(corpus, rand)
    keys = recording(corpus, "typing", rand, rand.length, rand.log_between(0.7, 1.4))
    return convolve(keys, rand.equaliser(4, tilt_db=rand.between(-4, 1)))


def impact(corpus: Corpus, rand: Random) -> Signal:
    """0.4 s of one knock: a burst of noise, a body that rings, or a key slowed down to a thump."""
    time = np.arange(rand.samples(0.4), dtype=np.float32) / rand.rate
    kind = rand.one_of(["burst", "ring", "key"], [3, 2, 2 if "typing" in corpus else 0])
    if kind == "key":
        keys = recording(corpus, "typing", rand, 4 * len(time), rand.log_between(0.15, 0.7))
        start = max(0, int(np.abs(keys[:-len(time)]).argmax()) - rand.samples(0.02))
        return np.asarray(keys[start:start + len(time)] * np.exp(-time / 0.15))
    envelope = np.exp(-time / rand.log_between(0.003, 0.08)) * np.minimum(
        1, time / rand.log_between(0.0003, 0.03))
    burst = np.asarray(envelope * rand.noise(len(time)))
    if kind == "burst":
        return burst
    modes = sum(
        gain(rand.between(-15, 0)) * np.sin(2 * np.pi * rand.log_between(50, 1200) * time) *
        np.exp(-time / rand.log_between(0.01, 0.1)) for _ in range(rand.one_of([1, 3, 6])))
    return at_level(convolve(burst, np.asarray(modes)), 0) + at_level(burst, rand.between(-35, -5))


def knocks(corpus: Corpus, rand: Random) -> Signal:
    """A device that is handled: thumps, clicks and scraping."""
    result = np.zeros(rand.length + rand.rate, np.float32)
    muffled = rand.chance(0.4)
    for start in rand.moments(0.1, rand.log_between(0.6, 6))[1:-1]:
        knock = convolve(impact(corpus, rand),
                         rand.equaliser(5, high_hz=rand.log_between(200, 3000) * muffled,
                                        tilt_db=rand.between(-9, 1)))
        result[start:start + len(knock)] += at_level(knock, rand.between(-20, 5))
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
    makers = {"tones": tones, "chords": chords, "keypad": keypad, "whistling": whistling}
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
    if rand.chance(0.15):
        rumble = convolve(rand.noise(rand.length),
                          rand.equaliser(3, high_hz=rand.log_between(30, 250)))
        noise += at_level(rumble * np.exp(rand.between(0, 0.5) * rand.wander(0.3)),
                          rand.between(3, 30))
    if rand.chance(0.1):
        turns = np.arange(rand.length) * (rand.log_between(50, 1000) / rand.rate)
        noise += (rand.log_between(0.5, rand.one_of([10, 300])) *
                  np.sin(2 * np.pi * turns)).astype(np.float32)
    return noise
