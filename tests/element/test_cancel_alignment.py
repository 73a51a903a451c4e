"""mpfkf-cancel on tracks that do not run together."""

import numpy as np
import pytest
from pytest import approx

from element.cancelling import cancel, parts, spans, worst_second_db
from support import acoustics, audio
from support.measures import voice_fidelity_db
from support.speech import talker

RATE = 16000
SECONDS = 24
DELAY_S = 0.02
CLEAN_DB = 30

FAR = talker("slt", SECONDS, RATE, 0)
VOICE = talker("rms", SECONDS, RATE, 1)
ROOM = acoustics.room(RATE, 0, reverberation_s=0.15, delay_s=DELAY_S)
ECHO = acoustics.heard(FAR, ROOM)


def during(begin_s, end_s=SECONDS):
    return slice(round(begin_s * RATE), round(end_s * RATE))


def hissing(sound):
    return sound + acoustics.noise(len(sound), 0, -75)


def clean(folder, far, microphone, *arguments, far_rate=RATE):
    """Returns the output, and what was printed."""
    audio.write(folder / "far.wav", audio.resampled(far, RATE, far_rate), far_rate)
    audio.write(folder / "mic.wav", microphone, RATE)
    printed = cancel(folder, "far.wav", "mic.wav", "out.wav", *arguments)
    output = audio.read(folder / "out.wav").mono()
    assert len(output) == len(microphone)
    return output, printed


@pytest.mark.parametrize("late_s, far_rate, ppm", [
    (0, RATE, 0), (0.3, RATE, 0), (9.37, RATE, 0), (5.2, 44100, 60), (5.2, RATE, -20),
    (5.2, 8 * RATE, -400)])
def test_a_microphone_that_starts_late_is_clean_from_its_first_second(tmp_path, late_s, far_rate,
                                                                      ppm):
    microphone = hissing(acoustics.drifted(ECHO, ppm))[during(late_s, SECONDS - 2)]
    output, printed = clean(tmp_path, FAR, microphone, far_rate=far_rate)
    assert worst_second_db(microphone, output, RATE) > CLEAN_DB
    part, = parts(printed)
    assert part.offset_s == approx(DELAY_S - late_s, abs=0.01) and "Warning" not in printed


def test_a_far_end_that_starts_late_leaves_what_came_before_as_it_was(tmp_path):
    before = np.r_[VOICE, VOICE[::-1], np.zeros(RATE)]
    microphone = hissing(np.r_[before, ECHO[during(0, 12)]])
    output, printed = clean(tmp_path, FAR, microphone)
    assert np.abs(output - microphone)[:-13 * RATE].max() <= 1 / 32768
    assert worst_second_db(microphone[len(before):], output[len(before):], RATE) > CLEAN_DB
    missing, echo = parts(printed)
    assert "far end is missing" in missing.text and missing.end_s == approx(49, abs=0.5)
    assert echo.offset_s == approx(49 + DELAY_S, abs=0.005)


@pytest.mark.parametrize("lost_s", [0.25, 3.4])
def test_a_microphone_that_lost_audio_is_clean_on_both_sides(tmp_path, lost_s):
    microphone = np.delete(hissing(ECHO), during(10, 10 + lost_s))
    output, printed = clean(tmp_path, FAR, microphone)
    for side in during(0, 9.8), during(10.2):
        assert worst_second_db(microphone[side], output[side], RATE) > CLEAN_DB
    first, second = parts(printed)
    assert first.end_s == second.begin_s == approx(10, abs=0.3)
    assert (first.offset_s, second.offset_s) == approx((DELAY_S, DELAY_S - lost_s), abs=0.005)


def test_where_the_far_end_was_paused_the_summary_says_that_echo_is_left(tmp_path):
    microphone = hissing(ECHO)
    output, printed = clean(tmp_path, np.delete(FAR, during(9, 13)), microphone)
    for side in during(0, 8.8), during(13.4):
        assert worst_second_db(microphone[side], output[side], RATE) > CLEAN_DB
    _, hole, after = parts(printed)
    assert "not removed" in hole.text and (hole.begin_s, hole.end_s) == approx((9, 13), abs=0.5)
    assert after.offset_s == approx(4 + DELAY_S, abs=0.005)
    assert "Echo removed: in 0:" in printed


def test_a_far_end_that_ends_early_is_reported_and_gets_no_figure_for_the_whole(tmp_path):
    _, printed = clean(tmp_path, FAR[during(0, 10)], hissing(ECHO))
    lacking, = spans(printed, "far.wav ends early.* ", "()")
    assert (lacking.begin_s, lacking.end_s) == approx((10, SECONDS), abs=0.3)
    assert "dB" not in printed.partition("Echo removed:")[2].splitlines()[0]


@pytest.mark.parametrize("setting, late_s", [("bypass=true", 0), ("auto-delay=false", 4)])
def test_an_echo_that_the_output_still_holds_is_reported(tmp_path, setting, late_s):
    _, printed = clean(tmp_path, FAR, hissing(ECHO)[during(late_s, 14)], setting)
    part, = parts(printed)
    assert "Echo removed: none" in printed and part.text.endswith("not removed")
    assert part.offset_s == approx(DELAY_S - late_s, abs=0.005)


def test_a_far_end_that_repeats_itself_has_one_offset(tmp_path):
    far = np.tile(FAR[during(0, 4)], 6)
    microphone = hissing(acoustics.heard(far, ROOM))
    output, printed = clean(tmp_path, far, microphone)
    assert worst_second_db(microphone, output, RATE) > CLEAN_DB
    assert [part.offset_s for part in parts(printed)] == approx([DELAY_S], abs=0.005)


@pytest.mark.parametrize("echo_gain", [1, 0.25])
def test_a_voice_over_the_echo_is_as_whole_at_the_start_as_after_a_long_call(tmp_path, echo_gain):
    microphone = hissing(echo_gain * ECHO + VOICE)
    late, _ = clean(tmp_path, FAR, microphone)
    early, _ = clean(tmp_path, FAR, microphone[during(9)])
    at_start, after = (voice_fidelity_db(VOICE[during(9, 12)], output[:3 * RATE], RATE)
                       for output in (early, late[during(9)]))
    assert at_start > max(after - 3, 20)


@pytest.mark.parametrize("way_back", [np.zeros(1), ROOM, np.ones(1)], ids=["none", "room", "wire"])
@pytest.mark.parametrize("late_s", [0, 5])
def test_a_headset_keeps_its_voice_even_if_the_far_side_sends_that_back(tmp_path, way_back, late_s):
    near_talks = np.arange(len(FAR)) // (3 * RATE) % 2
    voice = VOICE * near_talks
    returned = acoustics.delayed(acoustics.heard(voice, way_back), RATE, 0.3) / 3
    output, printed = clean(tmp_path, FAR * (1 - near_talks) + returned,
                            hissing(voice)[during(late_s)])
    assert voice_fidelity_db(voice[during(late_s)], output, RATE) > 30
    assert "Echo removed: none. No echo" in printed and "offset" not in printed


def test_a_replay_is_neither_moved_nor_learnt_beforehand(tmp_path):
    microphone = hissing(ECHO)[during(4, 16)]
    clean(tmp_path, FAR, microphone, "auto-delay=false", "dump-location=call.wav")
    printed = cancel(tmp_path, "--replay", "call.wav", "again.wav")
    assert worst_second_db(microphone, audio.read(tmp_path / "again.wav").mono(), RATE) < 3
    assert parts(printed)[0].text == "echo at an offset of -3.980 s, not removed"


def test_a_dump_holds_no_rehearsal(tmp_path):
    microphone = np.delete(hissing(ECHO), during(10, 13))
    output, _ = clean(tmp_path, FAR, microphone, "dump-location=call.wav")
    dump = audio.read(tmp_path / "call.wav").channels
    assert np.abs(dump[:, 1:] - np.column_stack([microphone, output])).max() <= 1 / 32768
