"""Calls in which something changes: the moments by which people judge a canceller."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from support import acoustics
from support.acoustics import between, delayed, switched
from support.audio import Samples, fitted
from support.speech import LEVEL_DB, at_level
from tools.compare.case import CAP_DB, Case
from tools.compare.scenes import ECHO_DB, REVERBERATION_S, side

RATE = 16000
SECONDS = 16
CHANGE_S, END_S = 12, 15
CHANGE = CHANGE_S * RATE
TIME = np.arange(SECONDS * RATE) / RATE


class Room:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.far = side(seed, 0, SECONDS, RATE)
        self.voice = at_level(side(seed, 1, SECONDS, RATE), ECHO_DB)

    def heard(self, played: Samples, delay_s: float = 0.04, place: int = 0) -> Samples:
        response = acoustics.room(RATE, 2 * self.seed + place,
                                  REVERBERATION_S[self.seed % len(REVERBERATION_S)], delay_s)
        return acoustics.heard(played, response) * 10 ** ((ECHO_DB - LEVEL_DB) / 20)


@dataclass(frozen=True)
class Moment:
    far: Samples
    echo: Samples
    start_s: float = CHANGE_S  # The three seconds from here are measured.
    muted_s: float = 0  # Before that.


def first_words(room: Room) -> Moment:
    return Moment(room.far, room.heard(room.far, 0.3), start_s=0.3)


def unmuted(room: Room) -> Moment:
    return Moment(room.far, room.heard(room.far), muted_s=4)


def delay_jumps(room: Room) -> Moment:
    return Moment(room.far, switched(room.heard(room.far), room.heard(room.far, 0.16), CHANGE))


def earlier_sentence(room: Room) -> Moment:
    before, after = between(room.far, RATE, 0, CHANGE_S - 2), between(room.far, RATE, CHANGE_S, 99)
    return Moment(before + after, room.heard(before, 0.25) + room.heard(after, 0.06))


def lost_buffer(room: Room) -> Moment:
    echo = np.delete(room.heard(room.far, 0.12), slice(CHANGE, CHANGE + RATE // 50))
    return Moment(room.far, fitted(echo, len(room.far)))


def louder(room: Room) -> Moment:
    return Moment(room.far, room.heard(switched(room.far / 4, room.far, CHANGE)))


def moved(room: Room) -> Moment:
    return Moment(room.far, switched(room.heard(room.far), room.heard(room.far, place=1), CHANGE))


def unplugged(room: Room) -> Moment:
    return Moment(room.far, room.heard(switched(0 * room.far, room.far, CHANGE)))


def after_ringing(room: Room) -> Moment:
    tone = 0.07 * np.sin(2 * np.pi * 425 * TIME)
    ringing = np.sum([between(tone, RATE, start, start + 1) for start in (0, 5, 10)], axis=0)
    far = switched(ringing, room.far, CHANGE)
    return Moment(far, room.heard(far, 0.2), start_s=CHANGE_S + 0.2)


def cheap_clocks(room: Room) -> Moment:
    return Moment(room.far, acoustics.drifted(room.heard(room.far), 800))


def second_loudspeaker(room: Room) -> Moment:
    return Moment(room.far, room.heard(room.far) + 0.6 * room.heard(room.far, 0.4, place=1))


MOMENTS: dict[str, Callable[[Room], Moment]] = {
    "The first words, 300 ms late": first_words,
    "The first words after ringing": after_ringing,
    "The microphone is unmuted": unmuted,
    "The delay jumps by 120 ms": delay_jumps,
    "A sentence comes 190 ms earlier": earlier_sentence,
    "The microphone loses 20 ms": lost_buffer,
    "The volume rises by 12 dB": louder,
    "The device is moved": moved,
    "A headset is unplugged": unplugged,
    "Clocks 800 ppm apart": cheap_clocks,
    "A second loudspeaker, 360 ms later": second_loudspeaker,
}
OWN_VOICE = "Headset, the far side echoes the user"


def _cases_of(name: str, room: Room) -> Iterator[Case]:
    """With the echo alone, and with the near end talking through the measured seconds."""
    moment = MOMENTS[name](room)
    start_s, end_s = moment.start_s, moment.start_s + END_S - CHANGE_S
    microphone = moment.echo + acoustics.noise(len(TIME), room.seed, ECHO_DB - CAP_DB)
    microphone[(TIME >= start_s - moment.muted_s) & (TIME < start_s)] = 0
    measured = slice(round(start_s * RATE), round(end_s * RATE))
    voice = between(room.voice, RATE, start_s, end_s)
    yield Case(name, RATE, moment.far, microphone, measured, awkward=True)
    yield Case(name, RATE, moment.far, microphone + voice, measured, voice, awkward=True)


def _own_voice(room: Room) -> Case:
    far = between(room.far, RATE, 4, 8) + delayed(0.2 * room.heard(room.voice), RATE, 0.25)
    microphone = room.voice + acoustics.noise(len(TIME), room.seed, ECHO_DB - CAP_DB)
    return Case(OWN_VOICE, RATE, far, microphone, slice(CHANGE, END_S * RATE), room.voice,
                awkward=True)


def cases(seeds: range) -> Iterator[Case]:
    for name in MOMENTS:
        for seed in seeds:
            yield from _cases_of(name, Room(seed))
    yield from (_own_voice(Room(seed)) for seed in seeds)
