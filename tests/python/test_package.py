"""The package mpfkf, from the source, on the build's library."""

import array
import copy
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from scipy import signal

import mpfkf
from support import short_call
from support.measures import level_db
from support.short_call import RATE

LATENCY = 256
PERIOD = RATE // 50


@pytest.fixture(scope="module")
def call():
    return [each.astype(np.float32) for each in short_call.far_and_microphone()]


def integers(samples):
    return np.round(32767 * samples).astype(np.int16)


def removed_db(microphone, output, seconds=slice(3 * RATE, None)):
    return level_db(microphone[seconds]) - level_db(output[seconds])


def test_it_returns_what_it_was_given(call):
    def run(convert):
        given = [convert(each) for each in call]
        output = mpfkf.Canceller(RATE, noise_suppression=True).process(*given)
        assert np.array_equal(given[1], convert(call[1]))
        return output

    floats, whole = run(np.copy), run(integers)
    assert (floats.dtype, whole.dtype) == (np.float32, np.int16)
    assert min(removed_db(call[1], floats), removed_db(call[1], whole / 32768)) > 30
    for kind in (bytes, bytearray, memoryview, lambda data: array.array("h", data)):
        assert run(lambda samples: kind(integers(samples).tobytes())) == whole.tobytes()
    assert np.array_equal(run(lambda samples: samples[:, None]), floats[:, None])


def test_channels_may_lie_in_any_order_in_memory(call):
    stereo = np.stack([call[1], -call[1] / 2])[:, :RATE].T
    output = mpfkf.Canceller(RATE, 2).process(None, stereo)
    assert np.array_equal(output[LATENCY:], stereo[:-LATENCY])
    assert mpfkf.Canceller(RATE).capture(b"") == b""


def test_beamforming_gives_one_channel(call):
    def run(audio):
        return mpfkf.Canceller(RATE, 2, beamforming=True, bypass=True).process(None, audio)

    stereo = integers(np.stack([call[1], -call[1] / 2], axis=1)[:RATE])
    assert np.array_equal(run(stereo)[LATENCY:], stereo[:-LATENCY, :1])
    assert np.array_equal(run(stereo.ravel()), run(stereo)[:, 0])
    assert run(stereo.tobytes()) == run(stereo).tobytes()


def test_a_sentence_is_handed_over_whole_and_dropped(call):
    far, microphone = call
    with mpfkf.Canceller(RATE, reference_rate=2 * RATE) as canceller:
        canceller.playback(integers(signal.resample_poly(np.tile(far, 2), 2, 1)).tobytes())
        output = np.hstack([canceller.capture(each) for each in microphone.reshape(-1, PERIOD)])
        assert removed_db(microphone, output) > 30
        assert canceller.get("echo_found") == 1 and canceller.warning is None
        canceller.drop_playback()
        canceller.capture(np.zeros(4 * RATE, np.float32))
        assert canceller.get("reference-active") == 0


def test_settings_are_keywords_and_their_text_stays_text(tmp_path):
    dump = tmp_path / 'a\\b "c" bypass=true.wav'
    with mpfkf.Canceller(RATE, partition_count=20, preset="low-cpu", dump_location=dump) as aec:
        aec.set(suppression="high", transition_factor=0.9999, auto_delay=False)
        aec.capture(bytes(2 * RATE))
        aec.save_echo_path(tmp_path / "path")
    assert len(json.loads((tmp_path / "path").read_text())["echo_paths"][0]["taps"]) == 20 * 128
    assert soundfile.info(dump).frames > RATE - LATENCY


def test_a_wrong_wiring_is_warned_of(call):
    canceller = mpfkf.Canceller(RATE)
    canceller.process(call[1], call[0])
    assert "look swapped" in canceller.warning


def test_the_room_outlives_the_rate_and_the_canceller_but_not_a_reset(call, tmp_path):
    first = mpfkf.Canceller(RATE, suppression="off")
    first.process(*call)
    first.set_format(3 * RATE)
    first.save_echo_path(tmp_path / "room.json")
    second = mpfkf.Canceller(RATE, suppression="off")
    second.load_echo_path(str(tmp_path / "room.json"))
    assert removed_db(call[1], second.process(*call), slice(RATE // 2)) > 20
    second.reset()
    assert removed_db(call[1], second.process(*call), slice(RATE // 2)) < 15
    assert [each.name for each in tmp_path.iterdir()] == ["room.json"]


@pytest.mark.parametrize("text", [
    "", "[]", '{"echo_paths": [{}]}', '{"echo_paths": [{"microphone_channel": 0, '
    '"reference_channel": 0, "rate": 16000, "start_ns": 1e30, "taps": [1]}]}'])
def test_another_file_is_no_path(tmp_path, text):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match="is not a saved echo path"):
        mpfkf.Canceller(RATE).load_echo_path(tmp_path / "file")


MONO = np.zeros(160, np.int16)


@pytest.mark.parametrize("mistake, sentence", [
    (lambda _: mpfkf.Canceller(7999), "microphone_rate is 7999, and must be from 8000 to 96000"),
    (lambda _: mpfkf.Canceller(2**32 + RATE), "rate is 4294983296"),
    (lambda _: mpfkf.Canceller("16000"), "must be a whole number"),
    (lambda _: mpfkf.Canceller(float("nan")), "must be a whole number"),
    (lambda _: mpfkf.Canceller(RATE, volume=3), "there is no setting 'volume'"),
    (lambda _: mpfkf.Canceller(RATE, dump_location=None), "dump_location is None"),
    (lambda aec: aec.set(suppression="most"), "must be one of off, low, moderate, high"),
    (lambda aec: aec.set(suppression="low\0"), "null character"),
    (lambda aec: aec.set(**{"bypass=true delay": 0}), "is not the name"),
    (lambda aec: aec.set_format(RATE, 9), "microphone_channels is 9"),
    (lambda aec: aec.get("volume"), "there is no statistic 'volume'"),
    (lambda aec: aec.get(None), "is not the name"),
    (lambda aec: aec.capture(b"odd"), "middle of a frame"),
    (lambda aec: aec.capture(np.zeros(160)), "float64"),
    (lambda aec: aec.capture(MONO.astype(">i2")), ">i2"),
    (lambda aec: aec.capture(MONO.reshape(1, -1)), r"shape \(1, 160\)"),
    (lambda aec: aec.capture(np.array(1, np.int16)), r"shape \(\)"),
    (lambda aec: aec.capture(array.array("f", [0])), "format 'f'"),
    (lambda aec: aec.process(MONO[:80], MONO), "played has 80 frames, and microphone 160"),
    (lambda aec: aec.process(MONO.astype(np.float32), MONO), "both be 16-bit"),
    (lambda aec: aec.playback(bytes(2 * 130 * RATE)), "two minutes"),
    (lambda aec: aec.drop_playback(-1), "negative")])
def test_bad_input_is_named_and_changes_nothing(mistake, sentence):
    canceller = mpfkf.Canceller(RATE)
    with pytest.raises(ValueError, match=sentence):
        mistake(canceller)
    assert canceller.capture(np.arange(1000, dtype=np.int16))[-1] == 999 - LATENCY


@pytest.mark.parametrize("wrong", [None, 160, "text", [0, 0]])
def test_what_is_no_audio_is_refused(wrong):
    with pytest.raises(TypeError, match="must be bytes"):
        mpfkf.Canceller(RATE).capture(wrong)


def test_it_may_be_closed_while_other_threads_use_it():
    canceller = mpfkf.Canceller(RATE)
    uses = [lambda: canceller.capture(MONO), lambda: canceller.capture(MONO),
            lambda: (canceller.playback(MONO), canceller.drop_playback()),
            lambda: canceller.get("erle"),
            lambda: [canceller.set_format(rate) for rate in (8000, RATE)]]
    started = threading.Barrier(len(uses) + 1)

    def repeat(use):
        started.wait()
        with pytest.raises(ValueError, match="the canceller is closed"):
            while True:
                use()

    with ThreadPoolExecutor(len(uses)) as pool:
        running = [pool.submit(repeat, use) for use in uses]
        started.wait()
        for _ in range(5):
            canceller.capture(MONO)
        copy.copy(canceller).close()
    for each in running:
        each.result()
    canceller.close()


def test_other_threads_run_during_a_call(call):
    """No thread is made to give way here, so only the call itself can let the other one run."""
    canceller, go, ran = mpfkf.Canceller(RATE), threading.Event(), threading.Event()
    audio = [integers(each).tobytes() for each in call]
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(canceller.process(*audio) and ran.is_set() for _ in range(100))
    finally:
        sys.setswitchinterval(interval)
        other.join()
