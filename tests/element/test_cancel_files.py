"""mpfkf-cancel on the kinds of file that people have, and the manual's page about it."""

import os
import re

import numpy as np
import pytest
import soundfile
from pytest import approx
from scipy import signal

from element import manual
from element.cancelling import COMMAND, cancel, ffmpeg, parts, run, spans, worst_second_db
from support import acoustics, audio, short_call
from support.measures import erle_db, level_db
from support.speech import talker

FAR, MICROPHONE = short_call.far_and_microphone()
RATE = short_call.RATE
CLEAN_DB = 25
VIDEO = "-f lavfi -i color=duration=6:size=32x32:rate=5"


@pytest.fixture
def folder(tmp_path):
    audio.write(tmp_path / "far.wav", FAR, RATE)
    audio.write(tmp_path / "mic.wav", MICROPHONE, RATE)
    return tmp_path


def decoded(folder, name):
    """By another program than the one that wrote it."""
    ffmpeg(folder, f"-i {name} -c:a pcm_f32le decoded.wav")
    return audio.read(folder / "decoded.wav")


def assert_clean(output, microphone=MICROPHONE):
    assert output.channels.shape[1] == 1
    samples = audio.fitted(output.mono(RATE), len(microphone))
    assert worst_second_db(microphone, samples, RATE) > CLEAN_DB


def lag(sound, original):
    return int(np.argmax(signal.correlate(sound, original))) - len(original) + 1


def make_two_tracks(folder, name):
    """The microphone is the first track. OBS's formats have 48 kHz, and AAC."""
    ffmpeg(folder, f"-i mic.wav -i far.wav {VIDEO} -map 2 -map 0 -map 1 -c:v mpeg4 -c:a aac "
                   f"-ar 48000 -metadata:s:a:1 title=Desktop {name}")


@pytest.mark.parametrize("name", ["both.mkv", "both.mp4"])
def test_tracks_are_chosen_by_number(folder, name):
    make_two_tracks(folder, name)
    cancel(folder, "--far-track", "2", "--mic-track", "1", name, name, "out.wav")
    assert_clean(audio.read(folder / "out.wav"))


def test_a_track_that_is_not_named_gets_a_list_and_the_option(folder):
    make_two_tracks(folder, "both.mkv")
    printed = cancel(folder, "far.wav", "both.mkv", "out.wav", status=1)
    assert "--mic-track N" in printed and "\n  1: " in printed
    assert '\n  2: 1 channel, 48000 Hz, "Desktop"\n' in printed
    printed = cancel(folder, "--far-track", "3", "both.mkv", "mic.wav", "out.wav", status=1)
    assert "no audio track 3. Choose one with --far-track N" in printed


def test_channels_are_chosen_by_number_even_among_many(folder):
    channels = np.zeros((len(FAR), 10))
    channels[:, 9], channels[:, 2], channels[:, 1] = FAR, MICROPHONE, MICROPHONE / 2
    audio.write(folder / "desk.wav", channels, RATE)
    assert "it has 10 channels. Choose at most 8 with --mic-channels" in cancel(
        folder, "far.wav", "desk.wav", "out.wav", status=1)
    arguments = "--far-channels 9-10 desk.wav desk.wav out.wav --mic-channels".split()
    cancel(folder, *arguments, "3")
    assert_clean(audio.read(folder / "out.wav"))
    cancel(folder, *arguments, "3,2", "bypass=true")
    assert np.array_equal(audio.read(folder / "out.wav").channels,
                          audio.read(folder / "desk.wav").channels[:, [2, 1]])


@pytest.mark.parametrize("out", ["out.wav", "out.mp3"])
def test_beamforming_writes_one_channel(folder, out):
    channels = np.stack([0 * MICROPHONE, MICROPHONE, -MICROPHONE / 2], axis=1)
    audio.write(folder / "array.wav", channels, RATE)
    printed = cancel(folder, "far.wav", "array.wav", out, "beamforming=true")
    output = decoded(folder, out)
    assert_clean(output)
    assert abs(output.seconds - short_call.SECONDS) < 0.2, printed


def test_it_names_its_version(folder):
    assert re.fullmatch(r"mpfkf-cancel \d+\.\d+\.\d+\n", cancel(folder, "--version"))


def test_one_file_alone_loses_its_noise_from_the_start(folder):
    noise = acoustics.noise(4 * RATE, 0, -40)
    audio.write(folder / "mic.wav", noise, RATE)
    printed = cancel(folder, "--no-far", "mic.wav", "out.wav", "noise-suppression=true")
    assert worst_second_db(noise, audio.read(folder / "out.wav").mono(), RATE) > 15
    assert "Echo" not in printed and "Warning" not in printed


@pytest.mark.parametrize("name, options, longer_s", [
    ("ima.wav", "-c:a adpcm_ima_wav", 0.13),
    ("ms.wav", "-c:a adpcm_ms -ar 48000", 0.05),
    ("phone.m4a", "-b:a 64k", 0),
    ("stream.flv", f"{VIDEO} -c:a aac -ar 44100", 0.05),
    ("studio.wav", "-ar 192000", 0),
])
def test_the_output_has_the_microphones_length_channels_and_rate(folder, name, options, longer_s):
    ffmpeg(folder, f"-i mic.wav {options} {name}")
    printed = cancel(folder, "far.wav", name, "out.wav")
    output = audio.read(folder / "out.wav")
    assert_clean(output)
    assert output.rate == decoded(folder, name).rate
    assert -1e-4 < output.seconds - short_call.SECONDS <= longer_s
    assert ("no sound above 48000 Hz" in printed) == ("Warning" in printed) == (output.rate > 96000)


def test_aac_keeps_its_place_in_time(folder):
    ffmpeg(folder, "-i mic.wav -b:a 64k phone.m4a")
    cancel(folder, "--no-far", "phone.m4a", "out.wav")
    assert lag(audio.read(folder / "out.wav").mono(), MICROPHONE) == 0


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "PCM_32", "DOUBLE"])
def test_what_is_left_alone_keeps_every_bit(folder, subtype):
    audio.write(folder / "mic.wav", MICROPHONE, RATE, subtype)
    cancel(folder, "--no-far", "mic.wav", "out.wav")
    assert np.array_equal(*(audio.read(folder / name).channels for name in ("mic.wav", "out.wav")))


@pytest.mark.parametrize("out, count", [
    ("out.wav", 3), ("out.wav", 7), ("out.flac", 5), ("out.flac", 7), ("out.flac", 8),
    ("out.opus", 6), ("out.mp3", 2)])
def test_every_channel_stays_in_its_place(folder, out, count):
    hertz = 300 * np.arange(1, count + 1)
    audio.write(folder / "mic.wav",
                0.1 * np.sin(2 * np.pi / RATE * np.outer(np.arange(RATE), hertz)), RATE)
    cancel(folder, "--no-far", "mic.wav", out)
    output = decoded(folder, out)
    spectra = np.abs(np.fft.rfft(output.channels, output.rate, axis=0))
    assert list(spectra.argmax(axis=0)) == list(hertz)
    assert [level_db(channel) for channel in output.channels.T] == approx([-23] * count, abs=1)


def test_the_channels_of_a_flac_file_count_as_it_holds_them(folder):
    soundfile.write(folder / "array.flac", np.outer(MICROPHONE[:RATE], np.arange(1, 9) / 8), RATE)
    original = audio.read(folder / "array.flac").channels
    for options, picked in ([], original), (["--mic-channels", "3,6"], original[:, [2, 5]]):
        cancel(folder, "--no-far", "array.flac", "out.wav", *options)
        assert np.array_equal(audio.read(folder / "out.wav").channels, picked)


def test_each_of_three_microphones_is_cleaned(folder):
    microphones = np.column_stack([MICROPHONE, -MICROPHONE, np.roll(MICROPHONE, 9)])
    audio.write(folder / "mic.wav", microphones[2 * RATE:], RATE)
    cancel(folder, "far.wav", "mic.wav", "out.wav")
    for heard, output in zip(microphones.T, audio.read(folder / "out.wav").channels.T, strict=True):
        assert worst_second_db(heard[2 * RATE:], output, RATE) > CLEAN_DB


@pytest.mark.parametrize("out, rate, remark", [
    ("out.opus", 48000, None),
    ("out.opus", 44100, "out.opus has a rate of 48000 Hz, since Opus does not have"),
    ("out.mp3", 44100, "out.mp3 is a little longer"),
    ("out.mp3", 96000, "out.mp3 has a rate of 48000 Hz"),
])
def test_opus_and_mp3_keep_what_they_can_and_say_the_rest(folder, out, rate, remark):
    audio.write(folder / "mic.wav", audio.resampled(MICROPHONE, RATE, rate), rate)
    printed = cancel(folder, "far.wav", "mic.wav", out)
    assert remark in printed if remark else "Warning" not in printed
    output = decoded(folder, out)
    assert_clean(output)
    assert output.rate == (rate if out == "out.mp3" and rate < 48000 else 48000)
    assert output.seconds == approx(short_call.SECONDS, abs=0.1 if out == "out.mp3" else 0.001)


def test_a_wav_file_past_4_gib_counts_in_full_and_is_not_written(folder):
    # Its header's sizes have wrapped around, as a recorder leaves them. It takes no room on disk.
    audio.write(folder / "long.wav", np.zeros((1000, 8)), 96000, "DOUBLE")
    os.truncate(folder / "long.wav", (folder / "long.wav").stat().st_size + 2**32)
    assert "4 GiB" in cancel(folder, "--no-far", "long.wav", "out.wav", status=1)
    assert not (folder / "out.wav").exists()


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.m4a", "a.ogg", "a.opus", "a.mka"])
def test_damage_is_reported_and_moves_nothing_after_it(folder, name):
    speech = talker("rms", 16, RATE, 0)
    audio.write(folder / "mic.wav", speech, RATE)
    ffmpeg(folder, f"-i mic.wav -cluster_time_limit 500 {name}")
    cancel(folder, "--no-far", name, "whole.wav")
    data = bytearray((folder / name).read_bytes())
    middle, lost = len(data) // 2, len(data) // 12
    data[middle:middle + lost] = bytes(lost)
    (folder / name).write_bytes(data)

    printed = cancel(folder, "--no-far", name, "out.wav")
    gaps = spans(printed, f"{name}: the microphone is damaged .* ", "()")
    assert 6 < gaps[0].begin_s < 8.5 < gaps[-1].end_s < 11
    whole, output = (audio.read(folder / name).mono() for name in ("whole.wav", "out.wav"))
    assert len(output) == len(whole)
    for begin_s in gaps[-1].end_s + 0.2, 14:
        after = slice(round(begin_s * RATE), round((begin_s + 0.6) * RATE))
        assert level_db(output[after] - whole[after]) < level_db(whole[after]) - 15


def test_a_gap_in_the_far_end_is_reported_and_moves_nothing(folder):
    ffmpeg(folder, r"-i far.wav -af asetnsamples=160,aselect=not(between(t\,2\,2.995)) "
                   r"-c:a pcm_s16le far.mka")
    printed = cancel(folder, "far.mka", "mic.wav", "out.wav")
    gap, = spans(printed, "far.mka: the far end is damaged or has a gap from ", "()")
    assert (gap.begin_s, gap.end_s) == (2, 3) and printed.count("offset of 0.020 s") == 2


def test_a_file_that_is_cut_short_is_reported(folder):
    soundfile.write(folder / "mic.flac", MICROPHONE, RATE)
    os.truncate(folder / "mic.flac", (folder / "mic.flac").stat().st_size // 2)
    assert "says that it lasts 0:06.0" in cancel(folder, "far.wav", "mic.flac", "out.wav")


def test_a_file_that_cannot_be_used_gets_its_cause(folder):
    def refusal(name, **options):
        return cancel(folder, "far.wav", name, "out.wav", status=1, **options)

    ffmpeg(folder, f"-i mic.wav {VIDEO} -map 1 -c:v mpeg4 video.mp4 -map 0 1.ogg -map 0 2.ogg "
                   "-map 0 mic.flac -map 0 -c:a ac3 -ar 48000 film.mkv -map 0 -t 0 empty.wav")
    (folder / "joined.ogg").write_bytes(b"".join((folder / f"{n}.ogg").read_bytes() for n in "12"))
    assert "video.mp4: it holds no audio" in refusal("video.mp4")
    assert "empty.wav: it holds no audio" in refusal("empty.wav")
    assert "joined.ogg: it is chained" in refusal("joined.ogg")
    lacking = {"GST_PLUGIN_FEATURE_RANK": "flacdec:0,avdec_flac:0,a52dec:0,avdec_ac3:0,"
                                          "avdec_ac3_fixed:0"}
    assert "package gstreamer1.0-plugins-good" in refusal("mic.flac", environment=lacking)
    assert "package gstreamer1.0-libav" in refusal("film.mkv", environment=lacking)


def test_the_element_cancels_adpcm_whose_timestamps_step_back(folder):
    ffmpeg(folder, "-i mic.wav -c:a adpcm_ima_wav small.wav")
    run(folder, *"""gst-launch-1.0 mpfkfaec name=aec ! wavenc ! filesink location=out.wav
        filesrc location=far.wav ! wavparse ! aec.far_sink
        filesrc location=small.wav ! decodebin ! aec.near_sink""".split())
    output = audio.read(folder / "out.wav").mono()[:len(MICROPHONE)]
    assert erle_db(MICROPHONE[3 * RATE:], output[3 * RATE:], RATE) > CLEAN_DB


def follow_the_manual(folder, heading):
    """Returns what the lines printed."""
    path = {"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    return "".join(run(folder, "sh", "-ec", lines, environment=path)
                   for lines in manual.launch_lines("recordings", heading))


def test_the_manual_cleans_a_recording_from_obs(folder):
    ffmpeg(folder, f"-i mic.wav -i far.wav {VIDEO} -map 2 -map 0 -map 1 -c:v mpeg4 -c:a aac -ac 2 "
                   "-ar 48000 screen.mkv")
    follow_the_manual(folder, "A recording from OBS")
    assert worst_second_db(MICROPHONE, audio.fitted(audio.read(folder / "voice.flac").mono(RATE),
                                                    len(MICROPHONE)), RATE) > CLEAN_DB
    mixed = audio.fitted(decoded(folder, "finished.mkv").mono(RATE), len(FAR))
    assert level_db(mixed) == approx(level_db(FAR) - 3, abs=1)


def test_the_manual_cleans_a_recording_from_two_recorders(folder):
    ffmpeg(folder, "-i far.wav -ar 44100 call.mp3")
    ffmpeg(folder, "-ss 2 -i mic.wav -ar 48000 room.m4a")
    part, = parts(follow_the_manual(folder, "Two recorders"))
    assert part.offset_s == approx(-2, abs=0.05)
    assert_clean(audio.read(folder / "clean.wav"), MICROPHONE[2 * RATE:])


def test_the_manuals_other_lines_run(folder):
    audio.write(folder / "both.wav", np.column_stack([MICROPHONE, FAR]), RATE)
    follow_the_manual(folder, "Two channels of one file")
    assert_clean(audio.read(folder / "clean.wav"))
    noise = acoustics.noise(2 * RATE, 0, -40)
    audio.write(folder / "interview.wav", noise, RATE)
    follow_the_manual(folder, "Noise alone")
    assert level_db(decoded(folder, "clean.opus").mono()) < level_db(noise) - 15
    assert len(manual.headings_with_launch_lines("recordings")) == 4
