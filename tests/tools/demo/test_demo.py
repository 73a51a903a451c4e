import re
from typing import NamedTuple

import numpy as np
import pytest
import soundfile

from support import audio, short_call
from support.measures import erle_db
from support.tool import execute
from tools.common.runner import Commands, is_picture

FAR, MICROPHONE = short_call.far_and_microphone()


class Kind(NamedTuple):
    rate: int
    subtype: str
    channels: int = 1
    container: str = "WAV"

    def write(self, path, samples):
        columns = [audio.resampled(samples, short_call.RATE, self.rate)] * self.channels
        soundfile.write(path, np.column_stack(columns), self.rate, self.subtype,
                        format=self.container)
        return path


PLAIN = Kind(16000, "PCM_16")


def figure(output, name):
    return float(re.search(rf"{name}: (\S+) dB", output)[1])


def test_with_no_files_it_makes_a_call(tmp_path):
    commands = Commands(tmp_path)
    output = commands.output("demo")
    assert figure(output, "Echo reduction") > 20
    assert figure(output, "Voice fidelity") > 12
    assert figure(output, "Noise reduction") > 15
    assert "Warning" not in output
    assert is_picture(commands.folder / "demo/demo.png")


@pytest.mark.parametrize("far_kind, microphone_kind", [
    (PLAIN, PLAIN),
    (Kind(8000, "PCM_U8"), Kind(8000, "PCM_U8")),
    (Kind(44100, "PCM_24", channels=2), Kind(48000, "FLOAT", channels=2)),
    (Kind(22050, "DOUBLE"), Kind(96000, "PCM_32", container="WAVEX")),
    (Kind(48000, "PCM_16", channels=3), Kind(16000, "PCM_24", channels=4)),
    (Kind(16000, "ULAW"), Kind(16000, "PCM_16", container="RF64")),
], ids=lambda kind: "-".join(map(str, kind)))
def test_any_kind_of_wav_file_from_an_awkward_folder(tmp_path, far_kind, microphone_kind):
    folder = tmp_path / "Ann's \"calls\" ! März"
    folder.mkdir()
    microphone = microphone_kind.write(folder / "my mic.wav", MICROPHONE)
    commands = Commands(tmp_path)
    output = commands.output("demo", far_kind.write(folder / "far end.wav", FAR), microphone)

    before, after = audio.read(microphone), audio.read(commands.folder / "demo/after.wav")
    assert (after.rate, after.channels.shape) == (before.rate, before.channels.shape)
    assert short_call.removed_db(before, after) > 20
    whole_db = erle_db(before.mono(), after.mono(), before.rate)
    assert figure(output, "Echo reduction") == pytest.approx(whole_db, abs=0.5)


def test_what_only_gstreamer_can_decode(tmp_path):
    for name, samples, encoder in (("far", FAR, "flacenc ! flacparse ! matroskamux"),
                                   ("mic", MICROPHONE, "qtmux")):
        PLAIN.write(tmp_path / f"{name}.wav", samples)
        execute(f"gst-launch-1.0 filesrc location={name}.wav ! wavparse ! {encoder} "
                f"! filesink location={name}.film".split(), cwd=tmp_path)
    commands = Commands(tmp_path)
    commands.output("demo", tmp_path / "far.film", tmp_path / "mic.film")
    after = audio.read(commands.folder / "demo/after.wav")
    assert short_call.removed_db(audio.read(tmp_path / "mic.wav"), after) > 20


def test_what_it_cannot_decode_comes_with_a_way_to_convert_it(tmp_path):
    (tmp_path / "my call.amr").write_bytes(b"\1\2\3" * 1000)
    error = Commands(tmp_path).error("demo", tmp_path / "my call.amr", tmp_path / "my call.amr")
    assert f"ffmpeg -i '{tmp_path}/my call.amr' 'my call-plain.wav'" in error


@pytest.mark.parametrize("first, cause", [(MICROPHONE, "look swapped"), (FAR, "the same signal")],
                         ids=["swapped", "same"])
def test_files_in_the_wrong_place_are_named(tmp_path, first, cause):
    output = Commands(tmp_path).output("demo", PLAIN.write(tmp_path / "first.wav", first),
                                       PLAIN.write(tmp_path / "second.wav", FAR))
    assert cause in output and "far end's file first" in output


def test_a_silent_far_end_is_named_and_changes_nothing(tmp_path):
    commands = Commands(tmp_path)
    microphone = PLAIN.write(tmp_path / "mic.wav", MICROPHONE)
    output = commands.output("demo", PLAIN.write(tmp_path / "far.wav", 0 * FAR), microphone)
    assert "far.wav is silent" in output
    assert np.array_equal(audio.read(commands.folder / "demo/after.wav").channels,
                          audio.read(microphone).channels)


@pytest.mark.parametrize("make, cause", [
    (lambda path: None, "does not exist"),
    (lambda path: path.mkdir(), "is a folder"),
    (lambda path: path.write_text("Dear Ann,"), "is not a readable sound file"),
    (lambda path: soundfile.write(path, [], 16000), "holds no audio"),
    (lambda path: Kind(192000, "PCM_16").write(path, FAR), "has a rate of 192000 Hz"),
    (lambda path: Kind(16000, "PCM_16", channels=9).write(path, FAR), "has 9 channels"),
], ids=["missing", "folder", "text", "empty", "rate", "channels"])
def test_a_bad_file_is_named_with_its_fault(tmp_path, make, cause):
    make(tmp_path / "bad.wav")
    far = PLAIN.write(tmp_path / "far.wav", FAR)
    assert f"bad.wav {cause}" in Commands(tmp_path).error("demo", far, tmp_path / "bad.wav")


def test_one_file_is_not_enough(tmp_path):
    assert "give both files" in Commands(tmp_path).error("demo", "far.wav")
