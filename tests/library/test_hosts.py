"""The library in the manual's example, and in a real host."""

import re

import numpy as np

from element.room import free_ports
from support import acoustics, audio, short_call, speech
from support.measures import level_db
from support.tool import ROOT, build_dir, execute

BUILT = build_dir() / "tests/library"


def test_the_manuals_example_is_the_one_that_is_compiled_and_it_cancels(tmp_path):
    printed, = re.findall(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)[:1]
    assert printed == (ROOT / "src/library/example.c").read_text()
    paths = [tmp_path / name for name in ("far", "mic", "out")]
    for path, samples in zip(paths, short_call.far_and_microphone()):
        np.round(32767 * samples).astype(np.int16).tofile(path)
    assert "Echo removed" in execute([BUILT / "example", *paths])
    before, after = (np.fromfile(path, np.int16)[48000:] / 32768 for path in paths[1:])
    assert len(after) == len(before) and level_db(after) < level_db(before) - 30


def test_a_call_through_linphones_media_engine(tmp_path):
    """The files stand for the devices. The echo is late enough for the network's part."""
    rate, seconds = 8000, 12
    far = speech.recorded(0, seconds, rate)
    voice = acoustics.between(speech.recorded(1, seconds, rate), rate, 8, seconds)
    echo = acoustics.heard(far, acoustics.room(rate, 0, delay_s=0.4))
    paths = [tmp_path / f"{name}.wav" for name in ("far", "mic", "received")]
    audio.write(paths[0], far, rate)
    audio.write(paths[1], echo + voice + acoustics.noise(len(far), 0, -75), rate)
    execute([BUILT / "linphone_call", *paths, *map(str, free_ports(2)), str(seconds)])
    received = audio.read(paths[2]).mono()
    removed = [level_db(echo) - level_db(received[second * rate:][:rate]) for second in range(2, 8)]
    print("removed", np.round(removed, 1))
    assert np.median(removed) > 30
    assert abs(level_db(received[9 * rate:11 * rate]) - level_db(voice[9 * rate:11 * rate])) < 2
