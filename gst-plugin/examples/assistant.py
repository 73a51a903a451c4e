#!/usr/bin/python3
"""A voice assistant that can be interrupted.

It says each WAV file in turn, and listens to the microphone without its own voice. When the user
talks, it stops, hears the user out, and goes on with the next file. It keeps the room's echo path
in a WAV file, so that after a restart it can be interrupted from its first word.
"""

import argparse
import struct
import sys
import wave
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GLib, Gst  # noqa: E402

RATE = 16000
MONO = "audio/x-raw,format=S16LE,layout=interleaved,channels=1"
PIPELINE = f"""
    appsrc name=mouth is-live=true format=time ! audioresample ! {MONO},rate={RATE} ! tee name=far
    far. ! queue ! pulsesink async=false slave-method=none
    far. ! queue ! aec.far_sink
    pulsesrc ! {MONO},rate={RATE} ! aec.near_sink
    mpfkfaec name=aec voice-detection=true ! appsink name=ear sync=false async=false
"""

# How long it listens after an utterance.
PAUSE_S = 0.8
# How far the speech is pushed ahead of the clock.
AHEAD_S = 0.1
# In a room that it does not know, the canceller may take the first words' echo for the user.
LEARNING_S = 2.5

# A WAV file of mono floats, with a chunk of our own for the delay of the first tap.
PATH_HEADER = struct.Struct("<4sI4s 4sIHHIIHH 4sIq 4sI")


class Failure(Exception):
    """Its message is for the user."""


def read_speech(path: str) -> tuple[bytes, int]:
    try:
        with wave.open(path) as file:
            if (file.getnchannels(), file.getsampwidth()) != (1, 2):
                raise Failure(f"{path} must be 16-bit mono")
            return file.readframes(file.getnframes()), file.getframerate()
    except (OSError, EOFError, wave.Error) as error:
        raise Failure(f"cannot read {path}: {str(error) or 'it is empty'}") from None


def write_echo_path(file: Path, sample: Gst.Sample) -> None:
    taps = sample.get_buffer().extract_dup(0, sample.get_buffer().get_size())
    header = PATH_HEADER.pack(b"RIFF", PATH_HEADER.size - 8 + len(taps), b"WAVE",
                              b"fmt ", 16, 3, 1, RATE, 4 * RATE, 4, 32,
                              b"strt", 8, sample.get_info().get_value("start"), b"data", len(taps))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(header + taps)


def read_echo_path(file: Path) -> Gst.Sample | None:
    data = file.read_bytes().ljust(PATH_HEADER.size)
    *_, rate, _, _, _, name, _, start, _, _ = PATH_HEADER.unpack_from(data)
    if name != b"strt":
        return None
    caps = f"audio/x-raw,format=F32LE,layout=interleaved,channels=1,rate={rate}"
    return Gst.Sample.new(Gst.Buffer.new_wrapped(data[PATH_HEADER.size:]),
                          Gst.Caps.from_string(caps), None,
                          Gst.Structure.new_from_string(f"echo-path,start=(gint64){start}"))


class Assistant:
    def __init__(self, echo_path: Path) -> None:
        self.pipeline = Gst.parse_launch(PIPELINE)
        # Left to itself, the latency changes with an utterance's caps, and moves its echo.
        self.pipeline.set_latency(250 * Gst.MSECOND)
        self.mouth = self.pipeline.get_by_name("mouth")
        self.ear = self.pipeline.get_by_name("ear")
        self.aec = self.pipeline.get_by_name("aec")
        self.aec.load_preset("voice-assistant")
        self.echo_path = echo_path
        self.user_talks = False
        self.knows_room = False
        self.spoken_s = 0.0
        if echo_path.exists():
            if not (sample := read_echo_path(echo_path)):
                raise Failure(f"{echo_path} holds no echo path: remove it, or name another file")
            if self.aec.emit("set-echo-path", 0, 0, sample):
                print("remembering the room", flush=True)
                self.knows_room = True

    def hear(self) -> None:
        """Waits for the next few ms of the cleaned microphone, which a recogniser would take."""
        while not self.ear.emit("try-pull-sample", 100 * Gst.MSECOND):
            self.answer_bus()
        self.answer_bus()

    def answer_bus(self) -> None:
        while message := self.pipeline.get_bus().pop():
            if message.type == Gst.MessageType.LATENCY:
                self.pipeline.recalculate_latency()
            elif message.has_name("mpfkfaec-voice"):
                self.user_talks = message.get_structure().get_value("near-active")
            elif message.type == Gst.MessageType.WARNING:
                print("warning:", message.parse_warning()[0].message, file=sys.stderr)
            elif message.type == Gst.MessageType.ERROR:
                raise Failure(message.parse_error()[0].message)

    def say(self, pcm: bytes, rate: int) -> bool:
        """Returns whether the user let it finish.

        The speech goes out piece by piece, so that stopping needs no flush. After a flush a sound
        server plays at another offset, and the canceller would have to find the echo again.
        """
        self.mouth.set_property("caps", Gst.Caps.from_string(f"{MONO},rate={rate}"))
        start = self.pipeline.get_current_running_time()
        said = 0
        while (elapsed_s := (self.pipeline.get_current_running_time() - start) / Gst.SECOND) < (
                len(pcm) / 2 / rate + PAUSE_S):
            if piece := pcm[2 * said:2 * int((elapsed_s + AHEAD_S) * rate)]:
                buffer = Gst.Buffer.new_wrapped(piece)
                buffer.pts = start + said * Gst.SECOND // rate
                self.mouth.emit("push-buffer", buffer)
                said += len(piece) // 2
            self.hear()
            if self.user_talks and (self.knows_room or self.spoken_s + elapsed_s > LEARNING_S):
                self.spoken_s += elapsed_s
                return False
        self.spoken_s += elapsed_s
        return True

    def wait_for_pause(self) -> None:
        while self.user_talks:
            self.hear()

    def talk(self, utterances: list[tuple[str, tuple[bytes, int]]]) -> None:
        self.pipeline.set_state(Gst.State.PLAYING)
        try:
            self.hear()
            for name, speech in utterances:
                print("saying", name, flush=True)
                if self.say(*speech):
                    print("finished", name, flush=True)
                else:
                    print("interrupted", name, flush=True)
                    self.wait_for_pause()
        finally:
            converged = self.aec.get_property("stats").get_value("converged")
            sample = self.aec.emit("get-echo-path", 0, 0)
            self.pipeline.set_state(Gst.State.NULL)
            if converged:
                write_echo_path(self.echo_path, sample)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", nargs="+", help="16-bit mono WAV files")
    parser.add_argument("--echo-path", type=Path, metavar="FILE", help="default: %(default)s",
                        default=Path(GLib.get_user_cache_dir(), "mpfkf-assistant/echo-path.wav"))
    arguments = parser.parse_args()
    Gst.init(None)
    try:
        if not Gst.ElementFactory.find("mpfkfaec"):
            raise Failure("there is no mpfkfaec: install it, or set GST_PLUGIN_PATH")
        utterances = [(path, read_speech(path)) for path in arguments.speech]
        Assistant(arguments.echo_path).talk(utterances)
    except (Failure, GLib.Error, OSError) as failure:
        sys.exit(f"assistant: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
