import pytest
from scipy import signal

from element.room import RATE, SERVERS, TIMEOUT_S, Room
from support import audio, speech


def pytest_generate_tests(metafunc):
    """A test runs on every sound server, unless it names its own."""
    named = any("room" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize"))
    if "room" in metafunc.fixturenames and not named:
        metafunc.parametrize("room", SERVERS, indirect=True)


@pytest.fixture
def talkers(tmp_path):
    """A folder that holds far.wav and near.wav."""
    # Flite's voice has DC, which this room would play and no loudspeaker does.
    loudspeaker = signal.butter(1, 20, "highpass", fs=RATE, output="sos")
    far = signal.sosfilt(loudspeaker, speech.talker("rms", 16, RATE, 1))
    audio.write(tmp_path / "far.wav", far, RATE)
    audio.write(tmp_path / "near.wav", speech.talker("slt", 3.2, RATE, 2), RATE)
    return tmp_path


@pytest.fixture
def room(request, talkers):
    with Room(talkers, request.param) as started:
        # Fills the registry, so that no timed program has to.
        assert started.start("gst-inspect-1.0 mpfkfaec >inspect.log").wait(TIMEOUT_S) == 0
        yield started
