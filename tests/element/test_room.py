"""The manual's live launch lines and the examples, in real time in a private PulseAudio."""

import re
import shlex
import sys
import time

import numpy as np
import pytest
import soundfile
from scipy import signal

from element.manual import launch_lines
from element.room import RATE, TIMEOUT_S, Room, free_ports, interrupt
from support import audio, speech
from support.measures import level_db
from support.tool import ROOT, build_dir

CALL_S = 9
MEASURED_S = 4


@pytest.fixture
def room(tmp_path):
    # Flite's voice has DC, which this room would play and no loudspeaker does.
    loudspeaker = signal.butter(1, 20, "highpass", fs=RATE, output="sos")
    far = signal.sosfilt(loudspeaker, speech.talker("rms", CALL_S + 4, RATE, 1))
    audio.write(tmp_path / "far.wav", far, RATE)
    audio.write(tmp_path / "near.wav", speech.talker("slt", 3, RATE, 2), RATE)
    with Room(tmp_path) as started:
        # Fills the registry, so that no timed program has to.
        assert started.start("gst-inspect-1.0 mpfkfaec >inspect.log").wait(TIMEOUT_S) == 0
        yield started


def read(room, name):
    return audio.read(room.folder / name).mono(RATE)


def removed_db(before, after):
    """The median over the last seconds, which a dropout on a busy machine does not move."""
    assert len(after) > (CALL_S - 3) * RATE
    before, after = (x[-MEASURED_S * RATE:].reshape(MEASURED_S, RATE) for x in (before, after))
    assert level_db(before) > -35
    removed = np.median([level_db(x) - level_db(y) for x, y in zip(before, after)])
    print(f"removed {removed:.1f} dB")
    return removed


def cancel(room, line, player=None):
    """Runs a line that writes clean.wav, and returns how much echo it has removed."""
    recorder = room.record("room.monitor", "heard.wav")
    canceller = room.start(line)
    if player:
        room.start(player)
    time.sleep(CALL_S)
    assert "mpfkfaec" not in interrupt(recorder, canceller).lower()
    return removed_db(read(room, "heard.wav"), read(room, "clean.wav"))


def linear(line):
    return line.replace("name=aec", "name=aec suppression=off")


def test_the_filter_alone_off_a_tee(room):
    line, = launch_lines("pipelines", "Live, off a tee")
    assert cancel(room, linear(line)) >= 25


def test_the_filter_alone_off_the_monitor(room):
    line, = launch_lines("pipelines", "Live, off the monitor")
    assert cancel(room, linear(line), "paplay --latency-msec=200 far.wav") >= 25


def test_a_reference_from_another_process(room):
    port, = free_ports(1)
    line, player = (text.replace("5008", str(port))
                    for text in launch_lines("pipelines", "Live, from another process"))
    assert cancel(room, line, player) >= 25


def test_the_pipelines_beside_webrtcdsp(room):
    theirs, ours = launch_lines("from-webrtcdsp", "The two pipelines")
    assert cancel(room, ours) >= 25
    (room.folder / "clean.wav").unlink()
    program = room.start(theirs)
    time.sleep(3)
    interrupt(program)
    assert len(read(room, "clean.wav")) > RATE


def test_webrtcdsp_behind_the_element(room):
    line, = launch_lines("from-webrtcdsp", "Keeping noise suppression and gain control")
    assert cancel(room, line) >= 25


def test_recording_a_call(room):
    line, = launch_lines("troubleshooting", "Record a call to study it")
    room.play("spk", "far.wav")
    program = room.start(line)
    time.sleep(3)
    interrupt(program)
    assert min(level_db(read(room, name)) for name in ("call-far.wav", "call-mic.wav")) > -40


def envelope(samples):
    return np.sqrt(np.mean(np.square(samples[:len(samples) // 160 * 160]).reshape(-1, 160), axis=1))


def place_call(room, phone_line, phone_port, own_port):
    """The far party talks throughout, and the near one joins in. Returns what the phone printed."""
    recorder = room.record("room.monitor", "heard.wav")
    receiver = room.start(
        f"gst-launch-1.0 -e udpsrc address=127.0.0.1 port={own_port} "
        "caps=application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000 ! rtpopusdepay "
        f"! opusdec ! audio/x-raw,rate={RATE},channels=1 ! wavenc ! filesink location=received.wav")
    phone = room.start(phone_line)
    room.start("gst-launch-1.0 filesrc location=far.wav ! wavparse ! opusenc ! rtpopuspay "
               f"! udpsink host=127.0.0.1 port={phone_port}")
    time.sleep(CALL_S)
    assert room.play("room", "near.wav").wait(TIMEOUT_S) == 0
    printed = interrupt(recorder, phone, receiver)

    heard, received, voice = (read(room, f"{name}.wav") for name in ("heard", "received", "near"))
    before_voice = -len(voice) - RATE
    assert removed_db(heard[:before_voice], received[:before_voice]) >= 25

    spoken = envelope(voice[:2 * RATE])
    candidates = envelope(received[before_voice:])
    start = np.argmax(signal.correlate(candidates, spoken - spoken.mean(), "valid"))
    found = candidates[start:start + len(spoken)]
    print(f"voice at {level_db(found) - level_db(spoken):.1f} dB")
    assert np.corrcoef(spoken, found)[0, 1] > 0.8
    assert abs(level_db(found) - level_db(spoken)) < 4
    return printed


def test_a_call_over_rtp(room):
    line, = launch_lines("pipelines", "A call over RTP")
    ports = free_ports(2)
    for port in ports:
        line = line.replace("port=5004", f"port={port}", 1)
    place_call(room, line.replace("$PEER", "127.0.0.1"), *ports)


def test_the_phone(room):
    ports = free_ports(2)
    phone = shlex.quote(str(build_dir() / "gst-plugin/examples/phone"))
    printed = place_call(
        room, f"{phone} --listen {ports[0]} --peer 127.0.0.1 --peer-port {ports[1]}", *ports)
    assert max(map(float, re.findall(r"echo removed +(\S+) dB.*converged", printed))) > 10


def test_the_assistant_is_interrupted_by_the_user_and_not_by_itself(room):
    audio.write(room.folder / "hello.wav", speech.talker("rms", 5, RATE, 3), RATE)
    audio.write(room.folder / "bye.wav", speech.talker("rms", 2, 22050, 4), 22050)
    recorder = room.record("spk.monitor", "said.wav")
    assistant = room.start(shlex.join([
        sys.executable, str(ROOT / "gst-plugin/examples/assistant.py"),
        "hello.wav", "far.wav", "bye.wav"]))
    for expected in ("saying hello.wav", "finished hello.wav", "saying far.wav"):
        assert assistant.stdout.readline().strip() == expected
    time.sleep(2)
    room.play("room", "near.wav")
    assert assistant.stdout.read().splitlines() == [
        "interrupted far.wav", "saying bye.wav", "finished bye.wav"]
    assert assistant.wait(TIMEOUT_S) == 0
    interrupt(recorder)

    # The first and the last utterance, and only the beginning of the one in between.
    said, _ = soundfile.read(room.folder / "said.wav")
    half_seconds = said[:len(said) // (RATE // 2) * (RATE // 2)].reshape(-1, RATE // 2)
    assert 8 <= sum(level_db(part) > -60 for part in half_seconds) / 2 <= 12.5
    assert level_db(said[-3 * RATE:]) > -35
