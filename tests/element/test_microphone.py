"""mpfkf-microphone, from the build folder, on each sound server."""

import os
import pty
import re
import select
import shlex
import signal as signals
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from element.calls import assert_voice, check_call, read, talk
from element.room import RATE, TIMEOUT_S, Room, interrupt, wait_until
from support import audio
from support.measures import level_db
from support.tool import build_dir

COMMAND = shlex.quote(str(build_dir() / "src/microphone/mpfkf-microphone"))
SOURCE = "mpfkf_microphone"


def start(room, arguments=""):
    program = room.start(f"{COMMAND} {arguments}")
    wait_until(lambda: program.poll() is not None or SOURCE in room.pactl("list short sources"),
               SOURCE)
    assert program.poll() is None, program.communicate()[0]
    return program


def failure(room, arguments="", environment=""):
    program = room.start(f"env {environment} {COMMAND} {arguments}")
    printed = program.communicate(timeout=TIMEOUT_S)[0]
    assert program.returncode == 1, printed
    return printed


def call(room, sink):
    recorders = room.record("mic", "heard.wav"), room.record(SOURCE, "clean.wav")
    player = room.play(sink, "far.wav")
    talk(room, after_s=5)
    interrupt(*recorders)
    player.kill()
    check_call(room, "clean.wav")


def inventory(room):
    names = [line.split("\t")[1] for kind in ("sources", "sinks", "modules")
             for line in room.pactl(f"list short {kind}").splitlines() if line[:1].isdigit()]
    return names, list(Path(room.environment["XDG_RUNTIME_DIR"]).glob("mpfkf*"))


def test_as_the_default_source_it_follows_the_loudspeaker_and_leaves_nothing(room):
    before = inventory(room)
    terminal, its_end = pty.openpty()
    program = start(room, f">{os.ttyname(its_end)}")
    room.set_default("source", SOURCE)
    call(room, "spk")
    room.set_default("sink", "spk2")
    call(room, "spk2")
    assert interrupt(program) == ""
    wait_until(lambda: inventory(room) == before, "the source to go")

    shown = os.read(terminal, 4096).decode()
    for text in ("Microphone: mic", "Loudspeaker: spk\r", "Loudspeaker: spk2", "Echo removed"):
        assert text in shown
    os.close(terminal)
    os.close(its_end)


def test_other_devices_and_a_property(room):
    program = start(room, "--source room.monitor --sink spk2 --preset low-cpu suppression=low")
    call(room, "spk2")
    printed = interrupt(program)
    assert "Loudspeaker: spk2\nMicrophone: room.monitor\n" in printed and "\r" not in printed


def test_an_array_is_combined_unless_that_is_turned_off(room):
    """Mixed, these two microphones cancel each other."""
    near = read(room, "near.wav")
    audio.write(room.folder / "pair.wav", np.stack([near, -near], axis=1), RATE)
    room.pactl("load-module module-null-sink sink_name=pair channels=2 norewinds=1")
    room.pactl("load-module module-remap-source source_name=array master=pair.monitor")
    wait_until(lambda: "array" in room.pactl("list short sources"), "the array")
    for name, argument in (("mixed.wav", "beamforming=false"), ("clean.wav", "")):
        program = start(room, f"--source array {argument}")
        recorder = room.record(SOURCE, name)
        time.sleep(1.5)
        assert room.play("pair", "pair.wav").wait(TIMEOUT_S) == 0
        time.sleep(0.2)
        interrupt(recorder, program)
        wait_until(lambda: SOURCE not in room.pactl("list short sources"), "the source to go")
    assert level_db(read(room, "mixed.wav")) < level_db(near) - 30
    assert_voice(room, read(room, "clean.wav"))


def test_it_reads_a_preset_that_was_saved_for_the_element(tmp_path):
    (tmp_path / "GstMpfkfAec.prs").write_text(
        "[_presets_]\nelement-name=GstMpfkfAec\n[hall]\nname=aec\npartition-count=5000\n")
    with Room(tmp_path, "pulseaudio") as room:
        printed = failure(room, "--preset hall", f"GST_PRESET_PATH={tmp_path}")
        assert "partition-count is '5000'" in printed
        assert "hall" in failure(room, "--preset barn", f"GST_PRESET_PATH={tmp_path}")


def arrivals(room, sources, seconds):
    """Records as a program does. Returns each source's samples, and the time at which each came."""
    streams = {room.start(f"parec --device={source} --latency-msec=10 --raw --format=float32le "
                          f"--rate={RATE} --channels=1").stdout.fileno(): [] for source in sources}
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for stream in select.select(list(streams), [], [], 1)[0]:
            streams[stream].append((os.read(stream, 1 << 16), time.monotonic()))
    return [(np.frombuffer(b"".join(data for data, _ in pieces), np.float32),
             np.concatenate([np.full(len(data) // 4, when) for data, when in pieces]))
            for pieces in streams.values()]


def test_it_adds_at_most_45_ms_also_after_it_was_held_up(room):
    audio.write(room.folder / "noise.wav", np.random.default_rng(1).normal(0, 0.05, 9 * RATE), RATE)
    program = start(room)
    room.play("room", "noise.wav")
    for delay_s, what in ((1.0, signals.SIGSTOP), (1.15, signals.SIGCONT)):
        threading.Timer(delay_s, program.send_signal, [what]).start()
    (raw, raw_times), (clean, clean_times) = arrivals(room, ("mic", SOURCE), 7)

    added_ms = []
    for first in range(len(clean) - 3 * RATE, len(clean) - RATE // 4, RATE // 4):
        piece = slice(first, first + RATE // 10)
        match = np.argmax(signal.correlate(raw, clean[piece], "valid"))
        same = slice(match, match + RATE // 10)
        if np.corrcoef(raw[same], clean[piece])[0, 1] > 0.5:
            added_ms.append(1000 * np.mean(clean_times[piece] - raw_times[same]))
    print("added", np.round(added_ms))
    assert len(added_ms) >= 6 and 10 < np.median(added_ms) <= 45


def recordings(room):
    """How many streams record from anything."""
    return len(room.pactl("list short source-outputs").splitlines())


def test_it_holds_no_device_open_while_nobody_records_and_keeps_the_room(room):
    idle = recordings(room)
    program = start(room, "suppression=off")
    player = room.play("spk", "far.wav")
    time.sleep(1.5)
    assert recordings(room) == idle
    recorder = room.record(SOURCE, "first.wav")
    wait_until(lambda: recordings(room) == idle + 3, "both devices to be opened")
    time.sleep(3)
    interrupt(recorder)
    wait_until(lambda: recordings(room) == idle, "both devices to be closed")

    # The filter alone, which would need more than a second to learn this much.
    recorders = room.record("mic", "heard.wav"), room.record(SOURCE, "clean.wav")
    wait_until(lambda: recordings(room) == idle + 4, "both devices to be opened again")
    time.sleep(1.2)
    interrupt(*recorders, program)
    player.kill()
    before, after = (read(room, name)[-RATE * 8 // 10:].reshape(4, -1)
                     for name in ("heard.wav", "clean.wav"))
    assert np.median([level_db(x) - level_db(y) for x, y in zip(before, after)]) > 20


@pytest.mark.parametrize("room", ["pipewire"], indirect=True)
def test_its_thread_is_real_time_where_that_is_allowed(room):
    def has_real_time_thread(program):
        return any(os.sched_getscheduler(int(thread)) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
                   for thread in os.listdir(f"/proc/{program.pid}/task"))

    program = start(room)
    assert "libpipewire-module-rt.so" in Path(f"/proc/{program.pid}/maps").read_text()
    assert has_real_time_thread(program) == has_real_time_thread(room.daemons[1])


@pytest.mark.skipif(Path("/usr/share/wireplumber/main.lua.d").is_dir(),
                    reason="WirePlumber 0.4 goes by the program that records, whatever the source")
def test_on_pipewire_a_recording_switches_a_bluetooth_headset(tmp_path):
    """The headset is only its source. WirePlumber says when it looks for the device to switch."""
    room = Room(tmp_path, "pipewire")
    room.environment["WIREPLUMBER_DEBUG"] = "I"
    with room:
        room.pactl("load-module module-null-sink sink_name=headset bluez5.loopback=true "
                   "media.class=Audio/Source/Virtual device.id=4321")
        room.set_default("source", "headset")
        start(room)
        log = tmp_path / "server.log"
        assert "Device with id 4321" not in log.read_text()
        room.record(SOURCE, "clean.wav")
        wait_until(lambda: "Device with id 4321" in log.read_text(), "the switch")


MONO = "channels=1 channel_map=mono"
STACKS = {
    "a remapped source": [f"remap-source source_name=filtered master={SOURCE} {MONO}"],
    "a loopback, a sink and a source": [
        f"null-sink sink_name=between norewinds=1 {MONO}",
        f"loopback source={SOURCE} sink=between latency_msec=50 {MONO}",
        f"remap-source source_name=filtered master=between.monitor {MONO}"]}


@pytest.mark.parametrize("stack", STACKS)
def test_a_filter_that_is_stacked_on_it_may_be_the_default(room, stack):
    program = start(room)
    for module in STACKS[stack]:
        assert room.pactl(f"load-module module-{module}").isdigit()
    room.set_default("source", "filtered")
    recorder = room.record("filtered", "clean.wav")
    talk(room, after_s=1.5)
    interrupt(recorder)
    assert_voice(room, read(room, "clean.wav"))
    # Until the server has linked the filter, nothing shows that we will feed it.
    assert re.findall("Microphone: (.*)", interrupt(program))[-1] == "mic"


def test_a_microphone_that_is_unplugged_is_waited_for(room):
    def plug():
        return room.pactl("load-module module-remap-source source_name=usb master=room.monitor "
                          "channels=1")

    module = plug()
    wait_until(lambda: "usb" in room.pactl("list short sources"), "the microphone")
    program = start(room, "--source usb")
    recorder = room.record(SOURCE, "clean.wav")
    room.pactl(f"unload-module {module}")
    assert "Microphone: gone. Waiting for it.\n" in iter(program.stdout.readline, "")
    plug()
    assert program.stdout.readline() == "Microphone: usb\n"
    talk(room, after_s=1)
    interrupt(recorder)
    assert_voice(room, read(room, "clean.wav"))


def test_one_runs_at_a_time_and_takes_over_from_one_that_was_killed(room):
    before = inventory(room)
    killed = start(room)
    assert "already running" in failure(room)
    killed.kill()
    killed.wait()
    program = room.start(COMMAND)
    assert any(SOURCE in line for line in iter(program.stdout.readline, ""))
    program.terminate()
    assert program.wait(TIMEOUT_S) == 0
    wait_until(lambda: inventory(room) == before, "the source to go")


def test_it_names_what_is_missing(room):
    assert "there is no sound server" in failure(room, environment="PULSE_SERVER=unix:/nowhere")
    for arguments, words in {
            "--source usb": ["no microphone 'usb'", "mic"],
            "--sink hdmi": ["no loudspeaker 'hdmi'", "spk2"],
            f"--source {SOURCE}": ["no microphone"],
            "--preset loud": ["no preset 'loud'", "low-cpu"],
            "--loud": ["--loud"],
            "volume=2": ["'volume=2' sets no property"],
            "suppression=most": ["suppression is 'most'", "moderate"],
            "partition-count=0": ["partition-count is '0'", "1 to 1024"],
            "block-length=8": ["block-length is 8"]}.items():
        printed = failure(room, arguments)
        assert all(word in printed for word in words), printed
    program = start(room)
    assert any(SOURCE in line for line in iter(program.stdout.readline, ""))
    room.daemons[-1].kill()
    assert "the sound server has gone" in program.communicate(timeout=TIMEOUT_S)[0]
    assert program.returncode == 1
