"""Calls in noise, for each canceller's whole chain."""

from collections.abc import Callable, Iterator

from support import acoustics
from support.audio import Samples
from support.speech import LEVEL_DB, at_level
from tools.compare.case import CAP_DB, Case
from tools.compare.scenes import ECHO_DB, REVERBERATION_S, SECONDS, side

RATE = 16000
NOISE_DB = LEVEL_DB - 8
NOISES: dict[str, Callable[[int, int, int], Samples]] = {
    "A fan": acoustics.fan, "Typing": acoustics.typing}


def _cases(seed: int) -> Iterator[Case]:
    far, voice = (side(seed, end, SECONDS, RATE) for end in (0, 1))
    room = acoustics.room(RATE, 2 * seed, REVERBERATION_S[seed % len(REVERBERATION_S)])
    echo, silence = at_level(acoustics.heard(far, room), ECHO_DB), 0 * far
    hiss = acoustics.noise(len(far), seed, ECHO_DB - CAP_DB)
    part = slice(len(far) // 2, None)
    for name, make in NOISES.items():
        noise = at_level(make(len(far), RATE, seed), NOISE_DB) + hiss
        yield Case(name, RATE, silence, noise, part, chain=True)
        yield Case(f"{name}, and echo", RATE, far, noise + echo, part, chain=True)
        yield Case(name, RATE, silence, noise + voice, part, voice, chain=True)
        yield Case(f"{name}, and double talk", RATE, far, noise + echo + voice, part, voice,
                   chain=True)
    yield Case("No noise", RATE, silence, voice + hiss, part, voice, chain=True)


def cases(seeds: range) -> Iterator[Case]:
    return (case for seed in seeds for case in _cases(seed))
