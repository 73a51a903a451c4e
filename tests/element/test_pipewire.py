"""libspa-aec-mpfkf in PipeWire's own echo-cancel module, with the file that users copy."""

import pytest

from element.calls import check_call, talk
from element.room import Room, interrupt, wait_until
from support.tool import ROOT, build_dir, execute

SOURCE = "mpfkf_echo_cancel"
PLUGIN = build_dir() / "src/pipewire/libspa-aec-mpfkf.so"
CONFIGURATION = ROOT / "src/pipewire/60-mpfkf-echo-cancel.conf"
HEADER_BYTES = 1000


def holds_audio(path):
    return path.exists() and path.stat().st_size > HEADER_BYTES


@pytest.mark.parametrize("change", [
    ("", ""), ("# gain-control = true", "suppression = most preset = low-cpu"),
    ("audio.channels = 1\n      audio.position = [ MONO ]", "")],
    ids=["as shipped", "a wrong setting", "stereo"])
def test_pipewire_removes_the_echo_and_keeps_the_voice(talkers, change):
    (talkers / "aec").mkdir()
    (talkers / "aec" / PLUGIN.name).symlink_to(PLUGIN)
    system = execute(["pkg-config", "--variable=plugindir", "libspa-0.2"]).strip()
    room = Room(talkers, "pipewire")
    room.environment["SPA_PLUGIN_DIR"] = f"{system}:{talkers}"
    text = CONFIGURATION.read_text()
    assert change[0] in text
    room.configure(f"pipewire/pipewire.conf.d/{CONFIGURATION.name}", text.replace(*change))
    with room:
        wait_until(lambda: SOURCE in room.pactl("list short sources"), SOURCE)
        # One after the other. If both open at once, the module of PipeWire 0.3.65 at times runs
        # out of buffers for good, whatever the plugin.
        recorders = []
        for device, name in (("mic", "heard.wav"), (SOURCE, "clean.wav")):
            recorders.append(room.record(device, name))
            wait_until(lambda: holds_audio(talkers / name), f"audio from {device}")
        room.play("spk", "far.wav")
        talk(room)
        interrupt(*recorders)
        check_call(room, "clean.wav", removed_db=30)
    named = "left out of aec.args: suppression is 'most'" in (talkers / "server.log").read_text()
    assert named == ("most" in change[1])
