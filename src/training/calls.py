"""Simulated calls: who talks when, through which device, and what goes wrong."""

import copy
from dataclasses import dataclass

import numpy as np

import devices
import sounds
import voices
from corpus import RATE, Corpus
from randomness import Random, Signal, active_rms, at_level, convolve, gain, held, later

FAR_KINDS = {
    "speech": 73,
    "music": 10,
    "chords": 7,
    "tones": 4,
    "tones, then speech": 6,
    "sounds": 1.5,
    "noise": 1,
    "singing": 0.5
}
NEAR_KINDS = {
    "speech": 69,
    "whisper": 4,
    "singing": 4,
    "laughter": 4.5,
    "music": 8,
    "chords": 1,
    "sounds": 1.5,
    "tones": 3.5,
    "keypad": 3,
    "whistling": 1.5
}
MUSIC = ("music", "chords")
NEAR_PATTERNS = {"silent": 20, "always": 13, "from some time on": 23, "bursts": 30, "cuts in": 14}
# A headset is hardest to tell when both begin at once.
HEADSET_PATTERNS = {"silent": 5, "always": 25, "from some time on": 15, "bursts": 25, "cuts in": 30}
MISHAPS = {
    "none": 33,
    "delay jumps": 12,
    "volume": 8,
    "moved": 8,
    "wanders": 10,
    "plugged": 8,
    "second loudspeaker": 3,
    "muted": 2,
    "ducked": 3,
    "headset": 18
}
# A rate with its default block length.
RATES = {(16000, 128): 77, (48000, 384): 16, (32000, 256): 3, (44100, 320): 1, (8000, 64): 3}


@dataclass
class Call:
    rate: int
    block_length: int
    partitions: int
    far: list[Signal]  # Its channels.
    microphone: Signal
    wanted: Signal  # The near end's sounds, as they are in the microphone.
    background: Signal
    echo: Signal
    has_voice: bool  # What is wanted is a person.


def choose(rand: Random, table: dict[str, float] | dict[str, int]) -> str:
    return rand.one_of(list(table), list(table.values()))


def turns(rand: Random, talk_s: tuple[float, float], pause_s: tuple[float, float],
          start_s: float) -> Signal:
    """1 while someone has the floor."""
    steps = np.zeros(int(rand.seconds * 200) + 2)
    while start_s < rand.seconds:
        end_s = start_s + rand.log_between(*talk_s)
        steps[int(start_s * 200):int(end_s * 200)] = 1
        start_s = end_s + rand.log_between(*pause_s)
    return held(steps, rand.rate // 200, rand.length)


def far_end(corpus: Corpus, rand: Random, kind: str | None = None) -> tuple[Signal, Signal]:
    """The reference, and its turns."""
    far = voices.programme(corpus, rand, kind or choose(rand, FAR_KINDS))
    if rand.chance(0.5):
        limit_hz = rand.one_of([0, 0, 0, 3500, 7000])
        far = convolve(
            far, rand.equaliser(3, rand.log_between(40, 300), limit_hz, rand.between(-1.5, 1.5)))
    if rand.chance(0.15):
        far = convolve(far, devices.room(corpus, rand))
    start_s = rand.one_of([0, rand.between(0, 1), rand.between(0, 0.4 * rand.seconds)])
    floor = turns(rand, (1.5, 6) if rand.chance(0.5) else (99, 100), (0.3, 3), start_s)
    far = at_level(far, rand.between(-36, -14)) * floor
    if rand.chance(0.45):
        noise_db = rand.one_of([rand.between(-65, -22), rand.between(-25, -8)], [85, 15])
        far += sounds.background(corpus, rand) * np.float32(active_rms(far) * gain(noise_db))
    return np.clip(far, -1, 1), floor


def in_stereo(corpus: Corpus, rand: Random, far: Signal, floor: Signal) -> list[Signal]:
    """One source between the loudspeakers or before two spaced microphones, or two sources."""
    kind = rand.one_of(["panned", "spaced", "two sources"], [2, 4, 3])
    if kind == "spaced":
        return [convolve(far, devices.room(corpus, rand)).clip(-1, 1) for _ in range(2)]
    other = far_end(corpus, rand)[0] * floor if kind == "two sources" else 0 * far
    angles = rand.between(0, 0.5 * np.pi), rand.between(0, 0.5 * np.pi)
    return [(np.float32(first) * far + np.float32(second) * other).clip(-1, 1)
            for first, second in (np.cos(angles), np.sin(angles))]


def cutting_in(rand: Random, other: Signal) -> Signal:
    """Turns that begin about when the other sound does, as when both say hello."""
    step = rand.rate // 200
    pieces = other[:len(other) // step * step].reshape(-1, step)
    loud = np.flatnonzero(pieces.std(axis=1) > 0.1 * active_rms(other))
    steps = np.zeros(len(pieces) + 2)
    for start in loud[np.diff(loud, prepend=-200) > 60]:
        if rand.chance(0.5):
            start = max(0, start + round(200 * rand.between(-0.05, 0.2)))
            steps[start:start + round(200 * rand.log_between(0.5, 4))] = 1
    return held(steps, step, rand.length)


def swelling(rand: Random, floor: Signal) -> Signal:
    """Each turn rises from 15 to 40 dB down."""
    place = np.arange(len(floor))
    age = place - np.maximum.accumulate(np.where(floor > 0, 0, place))
    left = np.maximum(0, 1 - age / rand.samples(rand.log_between(0.3, 2.5)))
    return np.asarray(floor * 10 ** (left * rand.between(-40, -15) / 20), np.float32)


def near_end(corpus: Corpus, rand: Random, kind: str, pattern: str, echo: Signal) -> Signal:
    if pattern == "silent":
        return np.zeros(rand.length, np.float32)
    near = voices.programme(corpus, rand, kind)
    if rand.chance(0.5):
        response = rand.equaliser(3, rand.log_between(40, 250), tilt_db=rand.between(-1.5, 1.5))
        near = convolve(
            near,
            np.convolve(response, devices.room(corpus, rand)) if rand.chance(0.6) else response)
    if kind in voices.KINDS and rand.chance(0.08):
        near = voices.stepping_away(corpus, rand, near)[0]
    if kind in voices.KINDS and rand.chance(0.03):
        near = voices.transmitted(near, rand)[0]
    if pattern == "bursts":
        floor = turns(rand, (0.4, 4), (0.7, 6),
                      rand.between(0, 0.5 * rand.seconds) * rand.chance(0.8))
    elif pattern == "cuts in":
        floor = cutting_in(rand, echo)
    else:
        floor = turns(rand, (99, 100), (1, 2),
                      0 if pattern == "always" else rand.between(0.1, 0.7) * rand.seconds)
    if kind != "speech" and rand.chance(0.25):
        floor = swelling(rand, floor)
    return at_level(near, 0) * floor


def with_jumps(played: Signal, floor: Signal, rand: Random) -> Signal:
    """A new delay for each turn of the far end, or samples lost and repeated."""
    starts = np.flatnonzero((floor[1:] > 0) & (floor[:-1] == 0))
    by_turns = len(starts) > 1 and rand.chance(0.7)
    moments = [0, *starts[1:], rand.length] if by_turns else rand.moments(2.5, 9)
    spread = rand.log_between(0.1, 0.4) if by_turns else rand.log_between(0.003, 0.3)
    result = np.zeros(rand.length, np.float32)
    for begin, end in zip(moments, moments[1:]):
        result[begin:end] = later(played, rand.samples(rand.between(0, spread)))[begin:end]
    return result


def in_steps(rand: Random, values: list[float], low_s: float, high_s: float) -> Signal:
    moments = rand.moments(low_s, high_s)
    return np.repeat(np.resize(np.array(values, np.float32), len(moments) - 1), np.diff(moments))


def echo_of(corpus: Corpus, rand: Random, far: list[Signal], floor: Signal, mishap: str,
            processing: bool) -> Signal:
    """All channels go through the same device and mishaps, and each through a room of its own."""
    place, device = rand.another(), rand.another()
    echo = np.zeros(rand.length, np.float32)
    for channel in far:
        echo += np.float32(active_rms(channel) * gain(rand.between(-10, 0))) * channel_echo(
            corpus, copy.deepcopy(device), place, channel, floor, mishap, processing)
    return at_level(echo, 0)


def channel_echo(corpus: Corpus, rand: Random, place: Random, far: Signal, floor: Signal,
                 mishap: str, processing: bool) -> Signal:
    cheap = rand.chance(0.8 if processing else 0.45)
    played = devices.loudspeaker(far, rand) if cheap else far
    if rand.chance(0.06):
        played = devices.virtual_bass(played, rand)
    colour = rand.equaliser(rand.between(0, 5),
                            rand.log_between(60, 600) if cheap or rand.chance(0.4) else 0,
                            rand.one_of([0, 0, rand.between(3500, 8000)]))
    played = convolve(played, colour)
    if mishap == "delay jumps":
        played = with_jumps(played, floor, rand)
    elif mishap == "volume":
        played = played * in_steps(rand, [gain(rand.between(-14, 8)) for _ in range(12)], 1.5, 6)
    echo = convolve(played, devices.room(corpus, place))
    if mishap in ("moved", "wanders", "second loudspeaker"):
        behind_s = rand.between(0.05, 0.5) if mishap == "second loudspeaker" else rand.between(
            0, 0.003)
        other = later(convolve(played, devices.room(corpus, place)), rand.samples(behind_s))
        other *= gain(rand.between(-8, 4))
        if mishap == "moved":
            echo += in_steps(rand, [0, 1], 3, 10) * (other - echo)
        elif mishap == "wanders":
            echo += rand.log_between(0.05, 0.8) * rand.wander(rand.log_between(0.15, 2)) * other
        else:
            echo += other
    if rand.chance(0.65 if processing else 0.03):
        echo = devices.half_cancelled(echo, rand)
        if rand.chance(0.3):
            echo = convolve(echo, devices.room(corpus, rand))
    if rand.chance(0.3 if mishap == "wanders" else 0.06):
        echo = devices.wobbled(echo, rand)
    if rand.chance(0.25):
        echo = devices.drifted(
            echo,
            rand.one_of([-1, 1]) * rand.log_between(10, rand.one_of([200, 1500])))
    delay_s = rand.one_of(
        [rand.between(0.002, 0.15),
         rand.between(0.1, 0.5),
         rand.between(0.5, 1.45)], [5, 3, 2])
    echo = at_level(later(echo, rand.samples(delay_s)), 0)
    return echo * in_steps(rand, rand.one_of([[0, 1], [0, 1], [1, 0]]), 3,
                           9) if mishap == "plugged" else echo


def ducked(rand: Random) -> tuple[Signal, Signal]:
    """The turns of a user, and the gain of a player that is turned down for each of them."""
    floor = turns(rand, (1, 5), (2, 7), rand.between(0.2, 0.6) * rand.seconds)
    step = rand.samples(rand.log_between(0.005, 0.2))
    lowered = later(held(floor[::step], step, rand.length), rand.samples(rand.between(-0.1, 0.8)))
    return floor, 1 - np.float32(1 - gain(rand.between(-26, -6))) * lowered


def listening(corpus: Corpus, rand: Random, far: Signal, wanted: Signal) -> Signal:
    """A far side that may say nothing, and sends its line's noise, or the user back."""
    far = far * rand.chance(0.35)
    if rand.chance(0.35):
        returned = later(convolve(wanted, devices.room(corpus, rand)),
                         rand.samples(rand.between(0.1, 0.5)))
        far = far + at_level(returned, rand.between(-55, -25))
    return far + sounds.background(corpus, rand) * gain(rand.between(-90, -40))


def through_microphone(parts: list[Signal], rand: Random, mishap: str,
                       processing: bool) -> list[Signal]:
    if rand.chance(0.35 if processing else 0.07):
        parts = devices.denoised(parts, rand)
    if rand.chance(0.6 if processing and rand.rate > RATE else 0.1):
        parts = devices.band_limited(parts, rand)
    total = parts[0] + parts[1] + parts[2]
    factor = np.ones(rand.length, np.float32)
    if rand.chance(0.2 if processing else 0.08):
        factor *= devices.compression(total, rand, rand.log_between(0.05, 2))
    if rand.chance(0.45 if processing else 0.05):
        factor *= devices.gate(total, rand)
    if mishap == "muted":
        factor *= in_steps(rand, [1, rand.one_of([0, 0, 0.01])], 1, 5)
    if rand.chance(0.08):
        factor[:rand.samples(rand.log_between(0.02, 1))] = 0
    return [part * factor for part in parts]


def simulate(corpus: Corpus, rng: np.random.Generator) -> Call:
    rate, block_length = Random(rng, 1, 0).one_of(list(RATES), list(RATES.values()))
    rand = Random(rng, rate, rng.uniform(5, 9) if rng.random() < 0.5 else rng.uniform(12, 26))
    mishap, kind = choose(rand, MISHAPS), choose(rand, NEAR_KINDS)
    far_kind = choose(rand, FAR_KINDS)
    # Two pieces seldom play at once. Else the distortion of one would pass for the other.
    if far_kind in MUSIC and kind in (*MUSIC, "tones", "sounds") and rand.chance(0.9):
        kind = "speech"
    far, floor = far_end(corpus, rand, far_kind)
    # A device with a canceller of its own tends to gate and to reduce noise as well.
    processing = rand.chance(0.26)
    channels = [far]
    if mishap != "headset" and rand.chance(0.1):
        channels = in_stereo(corpus, rand, far, floor)
    played, asking = channels, np.ones_like(far)
    if mishap == "ducked":
        asking, volume = ducked(rand)
        played = [volume * channel for channel in channels]
        # The volume control may lie before the reference or behind it.
        channels = played if rand.chance(0.5) else channels
    # Music is often played as loud as the loudspeaker goes, and its distortion is like a song.
    if far_kind in MUSIC and rand.chance(0.45):
        played = [devices.saturated(channel, rand, (0.6, 2.5)) for channel in played]
    echo = np.zeros_like(far) if mishap == "headset" else echo_of(corpus, rand, played, floor,
                                                                  mishap, processing)
    pattern = choose(rand, HEADSET_PATTERNS if mishap == "headset" else NEAR_PATTERNS)
    wanted = asking * near_end(corpus, rand, kind, pattern, far if mishap == "headset" else echo)
    wanted *= gain(
        rand.one_of(
            [rand.between(-6, 6), rand.between(-20, 0),
             rand.between(0, 22)], [4, 4, 2]))
    if mishap == "headset" and rand.chance(0.3):
        channels = [listening(corpus, rand, far, wanted)]
    # Knocks need not be kept while there is echo to remove.
    if mishap not in ("headset", "plugged") and rand.chance(0.5 if mishap == "wanders" else 0.14):
        knocks_db = rand.between(-15, rand.one_of([10, 10, 30]))
        echo = echo + sounds.knocks(corpus, rand) * gain(knocks_db)
    keys = np.zeros_like(far)
    if rand.chance(0.08):
        keys = at_level(sounds.typing(corpus, rand), rand.between(-22, 2)) * turns(
            rand, (1, 10), (0.5, 4), rand.between(0, 3))
        if mishap not in ("headset", "plugged"):
            echo, keys = echo + keys, 0 * keys
    quieter = min(1.0, active_rms(wanted)) if wanted.any() else 1.0
    background = sounds.background(corpus, rand) * np.float32(
        gain(
            rand.one_of([rand.between(-60, -38),
                         rand.between(-40, -12),
                         rand.between(-15, 3),
                         rand.between(-120, -60), -np.inf],
                        [5, 4.2, 0.8, 0.7, 0.35])) * quieter ** 0.5)
    background += keys
    if "noise" in corpus and rand.chance(0.07):
        background += at_level(sounds.recording(corpus, "noise", rand, rand.length),
                               rand.between(-25, -2)) * np.float32(quieter)

    clipping = rand.chance(0.06)
    level_db = rand.between(-12, -4) if clipping else rand.between(-50, -18)
    scale = np.float32(gain(level_db) / max(active_rms(echo + wanted), 0.1))
    echo, wanted, background = through_microphone(
        [scale * echo, scale * wanted, scale * background], rand, mishap, processing)
    offset = rand.between(-0.05, 0.05) * rand.chance(0.03) * (mishap != "muted")
    microphone = np.clip(echo + wanted + background + np.float32(offset), -1, 1)
    if rand.chance(0.3):
        microphone = np.round(microphone * 32768) / 32768
    block_length = block_length * rand.one_of([4, 5, 2, 8, 3], [88, 5, 2, 3, 2]) // 4
    filter_s = rand.one_of([0.256, 0.096, 0.384, 0.768, 0.16], [80, 7, 6, 3, 4])
    return Call(rate, block_length, round(filter_s * rate / block_length), channels, microphone,
                wanted, background, echo, kind in voices.KINDS)
