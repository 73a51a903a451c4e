"""mpfkf-cancel and dump-location, from the build folder."""

import os
import re
import resource
import signal
import time

import numpy as np
import pytest
import soundfile

from element import manual
from element.cancelling import COMMAND, cancel, run, start
from element.room import wait_until
from support import audio, short_call

FAR, MICROPHONE = short_call.far_and_microphone()
RATE = short_call.RATE


@pytest.fixture
def folder(tmp_path):
    audio.write(tmp_path / "far.wav", FAR, RATE)
    audio.write(tmp_path / "mic.wav", MICROPHONE, RATE)
    return tmp_path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def limit_files_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("out", ["out.wav", "a \"b\" ! c.FLAC", "out.ogg"])
def test_it_reads_and_writes_several_formats_and_sums_up(folder, out):
    soundfile.write(folder / "far.ogg", np.tile(audio.resampled(FAR, RATE, 44100)[:, None], 2),
                    44100)
    soundfile.write(folder / "mic.flac", MICROPHONE, RATE)
    printed = cancel(folder, "far.ogg", "mic.flac", out, "--preset", "laptop-call", "auto-delay=1")
    before, after = (audio.read(folder / name) for name in ("mic.flac", out))
    assert after.channels.shape == before.channels.shape
    removed = short_call.removed_db(before, after)
    assert removed > 30 and "Warning" not in printed
    assert float(re.search(r"Echo removed: (\S+) dB", printed)[1]) == pytest.approx(removed, abs=4)
    assert float(re.search(r"Delay: (\S+) ms", printed)[1]) == pytest.approx(20, abs=1)


def test_it_ends_with_what_is_wrong(folder):
    assert "Warning: The microphone is left alone" in cancel(folder, "mic.wav", "far.wav", "o.wav")
    audio.write(folder / "far.wav", 0 * FAR, RATE)
    assert "The far end is silent" in cancel(folder, "far.wav", "mic.wav", "o.wav")
    assert "FAR MIC OUT" in cancel(folder, "--help")


@pytest.mark.parametrize("arguments, cause", [
    ("far.wav mic.wav", "it takes three files"),
    ("far.wav none.wav out.wav", "cannot read none.wav: No such file"),
    ("far.wav . out.wav", "cannot read .: Is a directory"),
    ("far.wav letter.wav out.wav", "letter.wav: "),
    ("letter.wav mic.wav out.wav", "letter.wav: "),
    ("far.wav mic.wav mic.wav", "would overwrite the input mic.wav"),
    ("far.wav mic.wav link.wav", "would overwrite the input far.wav"),
    ("far.wav mic.wav out.wav dump-location=link.wav", "would overwrite the input far.wav"),
    ("far.wav mic.wav none/out.wav", "cannot write none/out.wav"),
    ("far.wav mic.wav out.aac", "must end in .wav, .flac, .ogg, .opus or .mp3"),
    ("far.wav three.wav out.mp3", "MP3 does not hold 3 channels"),
    ("far.wav mic.wav locked.wav", "locked.wav: it is read-only"),
    ("far.wav mic.wav noise-suppression=true", "looks like a setting"),
    ("far.wav mic.wav dump-location=out.wav", "looks like a setting"),
    ("far.wav mic.wav new.wav dump-location=./new.wav", "both the output and dump-location"),
    ("far.wav /dev/null out.wav", "it is a pipe or a device"),
    ("far.wav link.wav out.wav", "FAR and MIC are the same audio"),
    ("far.wav mic.wav out.wav --mic-channels 2", "it has 1 channel, so --mic-channels cannot"),
    ("far.wav mic.wav out.wav --far-channels 0,1", "channels that count from 1"),
    ("far.wav three.wav out.wav --mic-channels 1,1-2", "each only once"),
    ("far.wav mic.wav out.wav --mic-track 0", "tracks count from 1"),
    ("--no-far mic.wav", "--no-far takes two files"),
    ("--no-far --far-track 1 mic.wav out.wav", "--no-far leaves no far end"),
    ("far.wav mic.wav out.wav delay=120mss", "A time may also end in us, ms"),
    ("far.wav mic.wav out.wav delay=6s", "delay cannot be '6s'"),
    ("far.wav mic.wav out.wav partition-count=2s", "partition-count cannot be '2s'"),
    ("far.wav mic.wav out.wav suppression=most", "suppression cannot be 'most'"),
    ("far.wav mic.wav out.wav block-length=8", "block-length is 8"),
    ("far.wav mic.wav out.wav --preset loud", "no preset 'loud'"),
    ("--replay mic.wav out.wav", "mic.wav is not a dump"),
])
def test_an_error_is_named_and_no_file_changes(folder, arguments, cause):
    (folder / "letter.wav").write_text("Dear Ann, " * 100)
    (folder / "out.wav").write_text("an earlier result")
    (folder / "locked.wav").touch(0o444)
    audio.write(folder / "three.wav", np.zeros((100, 3)), RATE)
    (folder / "link.wav").symlink_to("far.wav")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert cause in cancel(folder, *arguments.split(), status=1)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_output_keeps_its_permissions(folder, mode):
    (folder / "take=2.wav").touch()
    (folder / "take=2.wav").chmod(mode)
    cancel(folder, "far.wav", "mic.wav", "take=2.wav")
    assert audio.read(folder / "take=2.wav").seconds == short_call.SECONDS
    assert (folder / "take=2.wav").stat().st_mode & 0o777 == mode


def test_a_time_may_have_a_unit_and_is_otherwise_in_nanoseconds(folder):
    audio.write(folder / "mic.wav", np.r_[np.zeros(3 * RATE), MICROPHONE], RATE)
    outputs = set()
    for delay in "3000000000", "3s", "3000.0ms", "0.05min":
        printed = cancel(folder, "far.wav", "mic.wav", "o.wav", "auto-delay=0", f"delay={delay}")
        assert float(re.search(r"offset of 3.020 s, (\S+) dB removed", printed)[1]) > 30
        outputs.add((folder / "o.wav").read_bytes())
    assert len(outputs) == 1


def test_a_full_disk_leaves_no_output(folder):
    cancel(folder, "far.wav", "mic.wav", "first.wav")
    (folder / "first.wav").unlink()
    cancel(folder, "far.wav", "mic.wav", "out.wav", status=1, preexec_fn=limit_files_to(50000))
    assert names(folder) == ["far.wav", "mic.wav"]


def test_long_work_shows_progress_and_an_interruption_leaves_nothing(folder):
    for name, samples in (("far.wav", FAR), ("mic.wav", MICROPHONE)):
        audio.write(folder / name, np.tile(samples, 100), RATE)
    program = start(folder, COMMAND, "far.wav", "mic.wav", "out.wav", "partition-count=1024",
                    "algorithm=mpfkf-full")
    assert re.fullmatch(r"\d+%\n", program.stdout.readline())
    program.send_signal(signal.SIGINT)
    assert "interrupted" in program.communicate(timeout=120)[0] and program.returncode == 1
    assert names(folder) == ["far.wav", "mic.wav"]


def test_a_dump_holds_all_three_and_replays_alike(folder):
    audio.write(folder / "far.wav", np.column_stack([FAR, FAR[::-1] / 8]), RATE)
    record, replay = manual.launch_lines("troubleshooting", "Record a call to study it")
    assert "dump-location=call.wav" in record
    run(folder, *"""gst-launch-1.0 mpfkfaec name=aec dump-location=call.wav ! wavenc
        ! filesink location=out.wav filesrc location=far.wav ! wavparse ! aec.far_sink
        filesrc location=mic.wav ! wavparse ! aec.near_sink""".split())
    far, microphone, out, dump = (audio.read(folder / f"{name}.wav").channels
                                  for name in ("far", "mic", "out", "call"))
    assert np.array_equal(dump[:, :3], np.column_stack([far, microphone]))
    assert np.abs(dump[:, 3] - out[:, 0]).max() <= 1 / 32768

    cancel(folder, "--replay", "call.wav", "again.wav")
    assert np.array_equal(audio.read(folder / "again.wav").channels[:, 0], dump[:, 3])
    cancel(folder, *replay.split()[1:])
    assert not np.array_equal(audio.read(folder / "clean.wav").channels[:, 0], dump[:, 3])


def test_a_dump_opens_after_a_crash(folder):
    program = start(folder, *"""gst-launch-1.0 mpfkfaec name=aec dump-location=call.wav ! fakesink
        audiotestsrc is-live=true ! aec.near_sink""".split())
    wait_until(lambda: (folder / "call.wav").exists(), "the dump")
    time.sleep(1)
    program.kill()
    program.wait()
    dump = audio.read(folder / "call.wav")
    assert dump.seconds > 0.1 and dump.channels[:, 1].std() > 0.5
    cancel(folder, "--replay", "call.wav", "out.wav")


@pytest.mark.parametrize("place, cause", [
    ("/dev/full", "No space left"), ("none/call.wav", "No such file"), ("pipe", "too slow")])
def test_a_dump_that_cannot_be_written_gives_one_warning_and_costs_no_audio(folder, place, cause):
    os.mkfifo(folder / "pipe")
    cancel(folder, "far.wav", "mic.wav", "plain.wav")
    printed = cancel(folder, "far.wav", "mic.wav", "out.wav", f"dump-location={place}")
    assert printed.count("Warning") == 1 and cause in printed
    assert (folder / "out.wav").read_bytes() == (folder / "plain.wav").read_bytes()


def test_a_dump_that_fills_the_disk_stays_whole(folder):
    cancel(folder, "far.wav", "mic.wav", "first.wav")
    printed = cancel(folder, "far.wav", "mic.wav", "out.wav", "dump-location=call.wav",
                     preexec_fn=limit_files_to(500000))
    assert printed.count("Warning") == 1
    assert audio.read(folder / "call.wav").seconds == pytest.approx(500000 / 12 / RATE, abs=0.01)
