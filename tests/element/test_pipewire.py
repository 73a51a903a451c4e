"""libspa-aec-mpfkf in PipeWire's own echo-cancel module, with the file that users copy."""

import json
import re
import time

import numpy as np
import pytest

from element.calls import assert_voice, check_call, envelope, read, talk
from element.room import RATE, TIMEOUT_S, Room, interrupt, wait_until
from support import audio
from support.tool import ROOT, build_dir, execute

SOURCE = "mpfkf_echo_cancel"
PLUGIN = build_dir() / "src/pipewire/libspa-aec-mpfkf.so"
CONFIGURATION = ROOT / "src/pipewire/60-mpfkf-echo-cancel.conf.in"
SCRIPT = ROOT / "src/pipewire/link-reference.lua"
HEADER_BYTES = 1000


def holds_audio(path, seconds=0):
    return path.exists() and path.stat().st_size > HEADER_BYTES + 4 * RATE * seconds


def room_with_module(folder, change=("", ""), graph_rate=48000, settings=""):
    (folder / "aec").mkdir()
    (folder / "aec" / PLUGIN.name).symlink_to(PLUGIN)
    (folder / SCRIPT.name).symlink_to(SCRIPT)
    system = execute(["pkg-config", "--variable=plugindir", "libspa-0.2"]).strip()
    room = Room(folder, "pipewire")
    room.environment["SPA_PLUGIN_DIR"] = f"{system}:{folder}"
    text = CONFIGURATION.read_text().replace("@SCRIPT@", str(folder / SCRIPT.name))
    assert change[0] in text
    text = text.replace("noise-suppression =", f"{settings} noise-suppression =")
    room.configure("pipewire/pipewire.conf.d/60-mpfkf.conf", text.replace(*change))
    room.configure("pipewire/pipewire.conf.d/rate.conf", json.dumps(
        {"context.properties": {"default.clock.rate": graph_rate}}, indent=1))
    return room


def start_recording(room, device, name):
    wait_until(lambda: device in room.pactl("list short sources"), device)
    recorder = room.record(device, name)
    wait_until(lambda: holds_audio(room.folder / name), f"audio from {device}")
    return recorder


def reference_of(room):
    links = room.start("pw-link --input --links").communicate()[0]
    return re.findall(rf"^{SOURCE}_reference:\S+\s+\|<- (\w+):", links, re.MULTILINE)


@pytest.mark.parametrize("change, graph_rate, sink", [
    (("", ""), 44100, "spk"),
    (("# gain-control = true", "suppression = most preset = low-cpu"), 48000, "spk2"),
    (("audio.channels = 1\n      audio.position = [ MONO ]", ""), 48000, "spk")],
    ids=["as shipped, at 44.1 kHz", "a wrong setting, and another loudspeaker", "stereo"])
def test_pipewire_removes_the_echo_and_keeps_the_voice(talkers, change, graph_rate, sink):
    with room_with_module(talkers, change, graph_rate) as room:
        # One after the other. If both open at once, the module of PipeWire 0.3.65 at times runs
        # out of buffers for good, whatever the plugin.
        recorders = [start_recording(room, "mic", "heard.wav"),
                     start_recording(room, SOURCE, "clean.wav")]
        room.set_default("sink", sink)
        room.play(sink, "far.wav")
        talk(room)
        interrupt(*recorders)
        check_call(room, "clean.wav", removed_db=30)
    named = "left out of aec.args: suppression is 'most'" in (talkers / "server.log").read_text()
    assert named == ("most" in change[1])


def test_pipewire_follows_a_loudspeaker_that_is_chosen_while_programs_connect(tmp_path):
    with room_with_module(tmp_path) as room:
        start_recording(room, SOURCE, "clean.wav")
        # PipeWire's news of the default gets lost in about one such change in ten.
        for sink in ("spk2", "spk") * 20:
            for program in [room.start(f"pactl {words}") for words in (
                    "info", "info", f"set-default-sink {sink}", "info", "info", "info", "info")]:
                program.communicate()
            wait_until(lambda: reference_of(room) == [sink], f"a link from {sink}")


def test_pipewire_takes_the_loudspeaker_that_its_file_names(tmp_path):
    change = ("node.autoconnect = false", "node.autoconnect = false target.object = spk2")
    with room_with_module(tmp_path, change) as room:
        start_recording(room, SOURCE, "clean.wav")
        wait_until(lambda: reference_of(room) == ["spk2"], "a link from spk2")


def test_pipewire_puts_an_arrays_voice_on_every_channel(talkers):
    """Mixed, these two microphones would cancel each other."""
    near = audio.read(talkers / "near.wav").mono(RATE)
    audio.write(talkers / "pair.wav", np.stack([near, -near], axis=1), RATE)
    change = ("audio.channels = 1\n      audio.position = [ MONO ]", "")
    room = room_with_module(talkers, change, settings="beamforming = true")
    with room:
        room.pactl("load-module module-null-sink sink_name=pair channels=2")
        room.pactl("load-module module-remap-source source_name=array master=pair.monitor")
        room.set_default("source", "array")
        recorder = start_recording(room, SOURCE, "clean.wav")
        time.sleep(1.5)
        assert room.play("pair", "pair.wav").wait(TIMEOUT_S) == 0
        time.sleep(0.3)
        interrupt(recorder)
        assert_voice(room, read(room, "clean.wav"))


def test_pipewire_logs_a_wrong_wiring(talkers):
    with room_with_module(talkers) as room:
        room.pactl("load-module module-remap-source source_name=copy master=spk.monitor channels=1")
        room.set_default("source", "copy")
        start_recording(room, SOURCE, "clean.wav")
        room.play("spk", "far.wav")
        wait_until(lambda: "mpfkf: " in (talkers / "server.log").read_text(), "the warning")


def test_pipewire_opens_the_microphone_only_while_someone_records(talkers):
    """With two devices of their own, since the room's are linked to each other."""
    def runs(device):
        return 'state: "running"' in room.start(f"pw-cli info {device}").communicate()[0]

    with room_with_module(talkers) as room:
        for kind, name, media_class in (("sink", "speaker", "Sink"),
                                        ("source", "lone", "Source/Virtual")):
            room.pactl(f"load-module module-null-sink sink_name={name} "
                       f"media.class=Audio/{media_class}")
            room.set_default(kind, name)
        interrupt(start_recording(room, SOURCE, "in-silence.wav"))
        room.play("speaker", "far.wav")
        wait_until(lambda: runs("speaker") and not runs("lone"), "playback alone")
        time.sleep(0.5)
        assert not runs("lone")
        recorder = start_recording(room, SOURCE, "in-playback.wav")
        assert runs("lone")
        interrupt(recorder)
        wait_until(lambda: not runs("lone"), "the microphone to close")
        assert runs("speaker")


def test_pipewire_may_change_its_period(tmp_path):
    def force(period):
        assert room.start(f"pw-metadata -n settings 0 clock.force-quantum {period}").wait() == 0

    audio.write(tmp_path / "noise.wav", np.random.default_rng(1).normal(0, 0.05, 30 * RATE), RATE)
    with room_with_module(tmp_path, ("noise-suppression = true", ""), 44100) as room:
        force(256)
        room.play("room", "noise.wav")
        first = start_recording(room, SOURCE, "first.wav")
        for period in (1024, 2048, 512):
            force(period)
            recorder = start_recording(room, SOURCE, "clean.wav")
            wait_until(lambda: holds_audio(tmp_path / "clean.wav", 1.5), "the recording")
            interrupt(recorder)
            holes = np.mean(envelope(read(room, "clean.wav")[-RATE:]) < 0.01)
            # A block that is too short loses half or more. A busy machine drops a period or two.
            assert holes < 0.2, period
            (tmp_path / "clean.wav").unlink()
        interrupt(first)
