"""A call in a room: the far end talks throughout, and the near talker joins in at the end."""

import time

import numpy as np
from scipy import signal

from element.room import RATE, TIMEOUT_S, Room
from support import audio
from support.audio import Samples
from support.measures import level_db

MEASURED_S = 3
SILENT_DB = -50
HOLE_DB = 60


def read(room: Room, name: str) -> Samples:
    return audio.read(room.folder / name).mono(RATE)


def talk(room: Room, after_s: float = 7.5) -> None:
    time.sleep(after_s)
    assert room.play("room", "near.wav").wait(TIMEOUT_S) == 0
    time.sleep(0.2)


def envelope(samples: Samples) -> Samples:
    return np.sqrt(np.mean(np.square(samples[:len(samples) // 160 * 160]).reshape(-1, 160), axis=1))


def assert_voice(room: Room, output: Samples, gain_db: float = 4) -> None:
    """The end of `output` holds the near talker, within `gain_db` of the talker's own level.

    The first second is left out: how soon the suppressor opens is for the engine's tests.
    """
    candidates = envelope(output[-4 * RATE:])
    scores = []
    # In pieces, since a dropout shifts all that follows it.
    for spoken in np.array_split(envelope(read(room, "near.wav")[RATE:]), 3):
        pieces = np.lib.stride_tricks.sliding_window_view(candidates, len(spoken))
        with np.errstate(invalid="ignore"):
            likeness = np.nan_to_num(np.corrcoef(spoken, pieces)[0, 1:])
        scores.append((likeness.max(), level_db(pieces[likeness.argmax()]) - level_db(spoken)))
    likeness, gain = np.median(scores, axis=0)
    print(f"voice at {gain:.1f} dB, likeness {likeness:.2f}")
    assert likeness > 0.8 and abs(gain) < gain_db, (likeness, gain)


def echo_start(far: Samples, heard: Samples, begin: int) -> int:
    """Where in the microphone the echo of far.wav began, by the second from `begin` on. Taking
    differences whitens the speech, so that neither the room's tail nor the talker misleads."""
    correlation = signal.correlate(np.diff(far), np.diff(heard[begin:][:RATE + 1]))
    return begin + RATE - 1 - int(np.argmax(correlation))


def has_hole(far: Samples, heard: Samples, begin: int) -> bool:
    """Whether the loudspeaker fell silent in the second from `begin` on, while far.wav did not."""
    place = begin - echo_start(far, heard, begin)
    played = envelope(np.pad(far, RATE)[RATE + place:][:RATE])
    floor = np.maximum(10**(SILENT_DB / 20), 10**(HOLE_DB / 20) * envelope(heard[begin:][:RATE]))
    return any(due > least for due, least in zip(played, floor))


def dropouts(room: Room, heard: Samples, start: int, seconds: int) -> Samples:
    """For each second of the microphone from `start` on, whether the room lost or repeated audio
    in or just before it, as it does on a busy machine. The echo then slips against far.wav,
    or has a hole."""
    far = read(room, "far.wav")
    begins = (start + RATE * second for second in range(-1, seconds + 1))
    lags = [
        echo_start(far, heard, begin)
        if begin >= 0 and level_db(heard[begin:][:RATE]) > SILENT_DB else np.nan for begin in begins
    ]
    slips = np.abs(np.diff(lags)) > RATE // 500
    holes = [has_hole(far, heard, start + RATE * second) for second in range(seconds)]
    return np.asarray(slips[:-1] | slips[1:] | holes)


def check_call(room: Room, name: str, gain_db: float = 4, removed_db: float = 25) -> None:
    """Holds an output against heard.wav, the microphone. Both must have ended just after talk()."""
    heard, output = read(room, "heard.wav"), read(room, name)
    before, after = (x[:-4 * RATE][-MEASURED_S * RATE:].reshape(MEASURED_S, RATE)
                     for x in (heard, output))
    assert level_db(before) > -35
    removed = np.array([level_db(x) - level_db(y) for x, y in zip(before, after)])
    lost = dropouts(room, heard, len(heard) - (4 + MEASURED_S) * RATE, MEASURED_S)
    print("removed", np.round(removed, 1), "dropouts", lost)
    assert not lost.all(), "the room dropped audio in every second, so nothing was measured"
    # The median, since a dropout of the canceller's own streams does not show in the room.
    assert np.median(removed[~lost]) >= removed_db, removed
    assert_voice(room, output, gain_db)
