"""The example of the Python package, in the room."""

import shlex
import sys
import time

import pytest
import soundfile

from element.calls import read
from element.room import RATE, TIMEOUT_S, interrupt
from support import speech
from support.measures import level_db
from support.tool import ROOT, build_dir

SPEECH_RATE = 22050


@pytest.mark.parametrize("room", ["pipewire"], indirect=True)
def test_it_is_interrupted_by_the_user_and_not_by_itself(room):
    for seed, (name, seconds) in enumerate({"hello": 4, "long": 16, "bye": 2}.items()):
        soundfile.write(room.folder / f"{name}.wav",
                        speech.talker("rms", seconds, SPEECH_RATE, seed), SPEECH_RATE, "PCM_16")
    room.environment.update(PYTHONPATH=f"{ROOT}/src/python:{ROOT}/tests/python/stand_in",
                            LD_LIBRARY_PATH=str(build_dir() / "src/library"))
    recorder = room.record("spk.monitor", "said.wav")
    command = shlex.join([sys.executable, "-B", str(ROOT / "src/python/voice_assistant.py")])
    assistant = room.start(f"{command} --echo-path room.json hello.wav long.wav bye.wav")
    for expected in ("saying hello.wav", "finished hello.wav", "saying long.wav"):
        assert assistant.stdout.readline().strip() == expected
    time.sleep(2)
    room.play("room", "near.wav")
    lines = assistant.stdout.read().splitlines()
    assert lines == ["interrupted long.wav", "saying bye.wav", "finished bye.wav"]
    assert assistant.wait(TIMEOUT_S) == 0
    interrupt(recorder)

    # The first and the last sentence, and only the beginning of the one in between.
    said = read(room, "said.wav")
    half_seconds = said[:len(said) // (RATE // 2) * (RATE // 2)].reshape(-1, RATE // 2)
    assert 7 <= sum(level_db(part) > -60 for part in half_seconds) / 2 <= 11.5
    assert (room.folder / "room.json").exists()
