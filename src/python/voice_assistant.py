#!/usr/bin/env python3
"""A voice assistant that speaks whole sentences, and stops when the user cuts in."""

import argparse
import sys
import threading
import wave
from pathlib import Path
from typing import Any

import sounddevice

import mpfkf

MICROPHONE_RATE = 16000
PERIOD_S = 0.01
SAMPLE_BYTES = 2
# After a silence of this length, the other one may speak.
PAUSE_S = 0.8
# In a room that the canceller does not know yet, its first speech may pass for the user's.
LEARNING_S = 2.5
# Where a sentence comes at a new delay, the first sound of its echo can pass for a voice.
CONFIRMING_S = 0.25


class Mouth:
    """Feeds the loudspeaker from the sentence that is being said, and with silence otherwise."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._rest = memoryview(b"")

    def fill(self, out: Any, *details: object) -> None:
        with self._lock:
            piece, self._rest = self._rest[:len(out)], self._rest[len(out):]
        out[:] = bytes(piece).ljust(len(out), b"\0")

    def replace(self, sentence: bytes) -> int:
        """Returns how many frames of the last sentence are left unsaid."""
        with self._lock:
            unsaid, self._rest = self._rest, memoryview(sentence)
        return len(unsaid) // SAMPLE_BYTES


class Assistant:
    def __init__(self, canceller: mpfkf.Canceller, microphone: Any, mouth: Mouth, rate: int,
                 knows_room: bool) -> None:
        self.canceller = canceller
        self.microphone = microphone
        self.mouth = mouth
        self.rate = rate
        self.learning_s = 0.0 if knows_room else LEARNING_S

    def user_talks(self) -> bool:
        """Waits for the next period. A recogniser would take what capture() returns."""
        heard, _ = self.microphone.read(round(PERIOD_S * MICROPHONE_RATE))
        self.canceller.capture(heard)
        return bool(self.canceller.get("near_active"))

    def say(self, sentence: bytes) -> bool:
        """Returns whether the user let it finish."""
        self.canceller.playback(sentence)
        self.mouth.replace(sentence)
        voice_s = 0.0
        for _ in range(round((len(sentence) / SAMPLE_BYTES / self.rate + PAUSE_S) / PERIOD_S)):
            self.learning_s -= PERIOD_S
            if self.user_talks() and self.learning_s < 0:
                voice_s += PERIOD_S * self.canceller.get("voice_probability")
            else:
                voice_s = 0.0
            if voice_s > CONFIRMING_S:
                self.canceller.drop_playback(self.mouth.replace(b""))
                return False
        return True

    def wait_for_pause(self) -> None:
        quiet_s = 0.0
        while quiet_s < PAUSE_S:
            quiet_s = 0.0 if self.user_talks() else quiet_s + PERIOD_S


def read_sentences(files: list[str]) -> tuple[list[bytes], int]:
    sentences, formats = [], set()
    for file in files:
        with wave.open(file) as sound:
            formats.add((sound.getnchannels(), sound.getsampwidth(), sound.getframerate()))
            sentences.append(sound.readframes(sound.getnframes()))
    channels, width, rate = formats.pop()
    if formats or (channels, width) != (1, SAMPLE_BYTES):
        raise ValueError("the files must be 16-bit mono, and have one rate")
    return sentences, rate


def talk(files: list[str], echo_path: Path | None) -> None:
    sentences, rate = read_sentences(files)
    mouth = Mouth()
    form = {"channels": 1, "dtype": "int16"}
    with mpfkf.Canceller(MICROPHONE_RATE, reference_rate=rate, preset="voice-assistant") as aec, \
            sounddevice.RawOutputStream(rate, round(PERIOD_S * rate), callback=mouth.fill,
                                        **form), \
            sounddevice.RawInputStream(MICROPHONE_RATE, **form) as microphone:
        knows_room = echo_path is not None and echo_path.exists()
        if echo_path and knows_room:
            aec.load_echo_path(echo_path)
        assistant = Assistant(aec, microphone, mouth, rate, knows_room)
        # A device may take a while to start.
        assistant.user_talks()
        for file, sentence in zip(files, sentences):
            print("saying", file, flush=True)
            if assistant.say(sentence):
                print("finished", file, flush=True)
            else:
                print("interrupted", file, flush=True)
                assistant.wait_for_pause()
            if aec.warning:
                print("warning:", aec.warning, file=sys.stderr)
        if echo_path and aec.get("converged"):
            aec.save_echo_path(echo_path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", nargs="+", help="16-bit mono WAV files of one rate")
    parser.add_argument("--echo-path", type=Path, metavar="FILE", help="keeps the room here")
    arguments = parser.parse_args()
    try:
        talk(arguments.speech, arguments.echo_path)
    except (EOFError, OSError, ValueError, sounddevice.PortAudioError, wave.Error) as failure:
        sys.exit(f"assistant: {str(failure) or 'a file is empty'}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
