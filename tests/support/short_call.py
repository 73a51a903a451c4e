"""A few seconds of echo, for the tests that ask only whether it is cancelled."""

from support import acoustics
from support.audio import Samples, Sound
from support.measures import erle_db
from support.speech import talker

RATE = 16000
SECONDS = 6


def far_and_microphone() -> tuple[Samples, Samples]:
    far = 1.5 * talker("slt", SECONDS, RATE, seed=0)
    echo = acoustics.heard(far, acoustics.room(RATE, seed=0, reverberation_s=0.15))
    return far, echo + acoustics.noise(len(far), 0, -65)


def removed_db(microphone: Sound, output: Sound) -> float:
    """Over the second half."""
    half = len(microphone.channels) // 2
    return erle_db(microphone.mono()[half:], output.mono()[half:], microphone.rate)
