"""The manual's live launch lines and the examples, in real time on each sound server."""

import re
import shlex
import socket
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from element.calls import check_call, dropouts, read, talk
from element.manual import launch_lines
from element.room import RATE, TIMEOUT_S, free_ports, interrupt
from support import audio, speech
from support.measures import level_db
from support.tool import ROOT, build_dir


def example(name):
    return shlex.join([sys.executable, str(ROOT / "gst-plugin/examples" / name)])


def cancel(room, line, player=None, gain_db=4):
    """Runs a line that writes clean.wav."""
    recorder = room.record("mic", "heard.wav")
    canceller = room.start(line)
    if player:
        room.start(player)
    talk(room)
    assert "mpfkfaec" not in interrupt(recorder, canceller).lower()
    check_call(room, "clean.wav", gain_db)


def linear(line):
    return line.replace("name=aec", "name=aec suppression=off")


def test_the_filter_alone_off_a_tee(room):
    line, = launch_lines("pipelines", "Live, off a tee")
    cancel(room, linear(line))


def test_the_filter_alone_off_the_monitor(room):
    line, = launch_lines("pipelines", "Live, off the monitor")
    cancel(room, linear(line), "paplay --latency-msec=200 far.wav")


@pytest.mark.parametrize("room", ["pipewire"], indirect=True)
def test_the_filter_alone_through_the_native_elements(room):
    line, = launch_lines("pipelines", "Live, through PipeWire's own elements")
    cancel(room, linear(line), "paplay --latency-msec=200 far.wav")


def test_a_laptops_two_microphones(room):
    line, = launch_lines("arrays", "A laptop")
    cancel(room, line, "paplay --latency-msec=200 far.wav")
    assert audio.read(room.folder / "clean.wav").channels.shape[1] == 1


def test_a_reference_from_another_process(room):
    port, = free_ports(1)
    line, player = (text.replace("5008", str(port))
                    for text in launch_lines("pipelines", "Live, from another process"))
    cancel(room, line, player)


def test_the_pipelines_beside_webrtcdsp(room):
    theirs, ours = launch_lines("from-webrtcdsp", "The two pipelines")
    # Gain control brings the talker's peaks, which lie 10 dB down, to the target.
    cancel(room, ours, gain_db=12)
    (room.folder / "clean.wav").unlink()
    program = room.start(theirs)
    time.sleep(2)
    interrupt(program)
    assert len(read(room, "clean.wav")) > RATE


def test_recording_a_call(room):
    line, _ = launch_lines("troubleshooting", "Record a call to study it")
    cancel(room, line, "paplay --latency-msec=200 far.wav")
    dump = audio.read(room.folder / "call.wav").channels
    clean = read(room, "clean.wav")
    assert level_db(dump[:, 0]) > -30 and level_db(dump[:, 1]) > -30
    # The dump holds floats, which can pass full scale where the output's integers cannot.
    assert np.allclose(np.clip(dump[:, 2], -1, 1), clean, atol=1e-4)


def place_call(room, phone_line, phone_port, own_port):
    """The far party talks throughout, and the near one joins in. Returns what the phone printed."""
    recorder = room.record("mic", "heard.wav")
    receiver = room.start(
        f"gst-launch-1.0 -e udpsrc address=127.0.0.1 port={own_port} "
        "caps=application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000 ! rtpopusdepay "
        f"! opusdec ! audio/x-raw,rate={RATE},channels=1 ! wavenc ! filesink location=received.wav")
    phone = room.start(phone_line)
    room.start("gst-launch-1.0 filesrc location=far.wav ! wavparse ! opusenc ! rtpopuspay "
               f"! udpsink host=127.0.0.1 port={phone_port}")
    talk(room)
    printed = interrupt(recorder, phone, receiver)
    check_call(room, "received.wav")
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


def test_a_webrtc_call_is_free_of_echo_from_its_first_second(room):
    for sink in ("mouth", "ear"):
        room.pactl(f"load-module module-null-sink sink_name={sink} channels=1 norewinds=1")
    line = f"{example('webrtc.py')} 127.0.0.1 --port {free_ports(1, socket.SOCK_STREAM)[0]}"
    near_party = room.start(line + " --listen")
    assert near_party.stdout.readline() == "waiting\n"
    recorders = room.record("mic", "heard.wav"), room.record("ear.monitor", "received.wav")
    room.play("mouth", "far.wav")
    far_party = room.start(f"env PULSE_SOURCE=mouth.monitor PULSE_SINK=ear {line}")
    assert "connected\n" in iter(near_party.stdout.readline, "")
    talk(room, after_s=7)
    assert "warning" not in interrupt(*recorders, near_party) + far_party.communicate(timeout=60)[0]
    assert far_party.returncode == 0
    check_call(room, "received.wav")

    # The recordings end together. Counted from the first echo, which comes back a little later.
    heard, received = read(room, "heard.wav"), read(room, "received.wav")
    since = len(heard) - np.argmax(np.abs(heard) > 1e-3)
    lost = dropouts(room, heard, len(heard) - since, 3)
    heard, received = (x[-since:][:3 * RATE].reshape(3, RATE) for x in (heard, received))
    removed = np.array([level_db(x) - level_db(y) for x, y in zip(heard, received)])
    print("first seconds:", np.round(removed, 1), "dropouts", lost)
    assert (removed.max() if lost.all() else removed[~lost].min()) >= 25


def test_the_assistant_is_interrupted_by_the_user_and_not_by_itself(room):
    audio.write(room.folder / "hello.wav", speech.talker("rms", 5, RATE, 3), RATE)
    audio.write(room.folder / "bye.wav", speech.talker("rms", 2, 22050, 4), 22050)
    recorder = room.record("spk.monitor", "said.wav")
    assistant = room.start(f"{example('assistant.py')} hello.wav far.wav bye.wav")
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

    # After a restart it does not take itself for the user, and can be interrupted at once.
    taps = audio.read(Path(room.environment["HOME"], ".cache/mpfkf-assistant/echo-path.wav"))
    assert np.abs(taps.mono()).max() > 0.4
    assistant = room.start(f"{example('assistant.py')} bye.wav")
    assert assistant.stdout.read().splitlines() == [
        "remembering the room", "saying bye.wav", "finished bye.wav"]
    audio.write(room.folder / "short.wav", read(room, "hello.wav")[:RATE], RATE)
    assistant = room.start(f"{example('assistant.py')} short.wav")
    assert "saying short.wav\n" in iter(assistant.stdout.readline, "")
    room.play("room", "near.wav")
    assert assistant.stdout.read() == "interrupted short.wav\n"
