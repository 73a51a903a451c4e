"""The manual's launch lines for files, and WAV files as recorders and editors save them."""

import re
import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

from element import manual
from support import speech
from support.measures import level_db, voice_fidelity_db

SECONDS = 8
TWO_FILES, = manual.launch_lines("pipelines", "Two recordings")


def call(rate):
    """The same far end and echo at any rate, below 3.4 kHz and loud enough for 8 bits."""
    band = signal.butter(12, 3200, fs=16000, output="sos")
    far = 3 * signal.sosfilt(band, speech.talker("rms", SECONDS, 16000, 1))
    far /= max(1, 1.1 * np.abs(far).max())
    path = np.random.default_rng(1).standard_normal(1600) * np.exp(-np.arange(1600) / 200) * 0.03
    echo = signal.fftconvolve(far, np.concatenate([np.zeros(800), [0.5], path]))[:len(far)]
    return [signal.resample_poly(x, rate, 16000, window=("kaiser", 10)) for x in (far, echo)]


def run(line, folder):
    return subprocess.run(["sh", "-c", "exec " + line], cwd=folder, env=manual.plugin_environment(),
                          capture_output=True, text=True, timeout=120)


def first_error(line, folder):
    """gst-launch-1.0 1.22 may never exit after an error that comes before its main loop runs."""
    with subprocess.Popen(["sh", "-c", "exec timeout 120 " + line], cwd=folder, text=True,
                          env=manual.plugin_environment(), stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE) as program:
        error = next((text for text in program.stderr if text.startswith("ERROR: ")), "")
        program.terminate()
    return error


def removed_db(line, folder, microphone="mic.wav"):
    """In the second half of the call, and in the worst channel."""
    result = run(line, folder)
    assert result.returncode == 0 and "WARNING" not in result.stdout + result.stderr, result
    assert not re.search("CRITICAL(?!.*gst_audio_decoder_)", result.stderr), result.stderr
    before, rate = soundfile.read(folder / microphone, always_2d=True)
    after, output_rate = soundfile.read(folder / "clean.wav", always_2d=True)
    assert (after.shape, output_rate) == (before.shape, rate)
    half = len(before) // 2
    # A microphone's DC is no echo, and stays.
    return min(level_db(x - x.mean()) - level_db(y - y.mean())
               for x, y in zip(before[half:].T, after[half:].T))


def write(folder, name, rate=16000, subtype="PCM_16", channels=1, container="WAV"):
    samples = call(rate)[name == "mic"]
    soundfile.write(folder / f"{name}.wav", np.tile(samples[:, None], channels), rate, subtype,
                    format=container)


@pytest.fixture
def folder(tmp_path):
    """Holds a clean pair."""
    path = tmp_path / "a folder with spaces"
    path.mkdir()
    write(path, "far")
    write(path, "mic")
    return path


VARIANTS = {
    "8 kHz": ({"rate": 8000}, {"rate": 8000}),
    "96 kHz": ({"rate": 96000}, {"rate": 96000}),
    "24 bit": ({"subtype": "PCM_24"}, {"subtype": "PCM_24", "container": "WAVEX"}),
    "32 bit": ({"subtype": "PCM_32"}, {"subtype": "PCM_32"}),
    "float": ({"subtype": "DOUBLE"}, {"subtype": "FLOAT"}),
    "double": ({"subtype": "FLOAT"}, {"subtype": "DOUBLE"}),
    "mono as stereo": ({"channels": 2}, {"channels": 2}),
    "no channel mask": ({"channels": 3}, {"channels": 4}),
    "eight channels": ({}, {"channels": 8, "container": "WAVEX"}),
    "faster far end": ({"rate": 44100}, {}),
    "slower far end": ({"rate": 11025}, {"rate": 48000}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_kind_of_wav_gives_the_result_of_a_clean_pair(folder, variant):
    # Past 40 dB the figures differ by chance, and nobody hears it.
    clean = min(removed_db(TWO_FILES, folder), 46)
    assert clean > 30
    far, microphone = VARIANTS[variant]
    write(folder, "far", **far)
    write(folder, "mic", **microphone)
    assert removed_db(TWO_FILES, folder) > clean - 6
    assert soundfile.info(folder / "clean.wav").subtype == microphone.get("subtype", "PCM_16")


def test_eight_bits_are_cancelled_down_to_their_own_noise(folder):
    write(folder, "far", subtype="PCM_U8")
    write(folder, "mic", subtype="PCM_U8")
    noise_db = 20 * np.log10(2 / 256 / np.sqrt(12))
    # The microphone was rounded down, so its quiet level lies between two of the output's steps.
    assert removed_db(TWO_FILES, folder) > level_db(call(16000)[1]) - noise_db - 7


def test_an_extensible_wav_with_a_channel_mask_of_zero(folder):
    write(folder, "mic", channels=3, container="WAVEX")
    data = bytearray((folder / "mic.wav").read_bytes())
    struct.pack_into("<I", data, data.index(b"fmt ") + 28, 0)
    (folder / "mic.wav").write_bytes(data)
    assert removed_db(TWO_FILES, folder) > 30


@pytest.mark.parametrize("name, kind, message", [
    ("mic", {"rate": 192000}, "near_sink: rate is 192000, and must be from 8000 to 96000"),
    ("far", {"channels": 9}, "far_sink: channels is 9, and must be from 1 to 8"),
    ("far", {"subtype": "ULAW"}, "far_sink: the stream is audio/x-mulaw"),
])
def test_a_file_past_the_limits_is_the_first_error(folder, name, kind, message):
    write(folder, name, **kind)
    assert message in first_error(TWO_FILES, folder)


@pytest.mark.parametrize("pad", ["far_sink", "near_sink"])
def test_a_forgotten_parser_is_named(folder, pad):
    line = TWO_FILES.replace(f"wavparse ! aec.{pad}", f"aec.{pad}")
    assert f"{pad}: data came without caps" in first_error(line, folder)


def test_a_property_past_its_limit_is_an_error(folder):
    result = run(TWO_FILES.replace("name=aec", "name=aec block-length=8"), folder)
    assert result.returncode != 0
    assert "block-length is 8, and must be from 16 to 4096" in result.stderr


@pytest.mark.parametrize("container, subtype", [
    ("FLAC", "PCM_16"), ("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III"), ("WAV", "ULAW")])
def test_compressed_recordings(folder, container, subtype):
    write(folder, "far", subtype=subtype, container=container)
    (folder / "far.wav").rename(folder / "far.ogg")
    write(folder, "mic", container="FLAC")
    (folder / "mic.wav").rename(folder / "mic.flac")
    line, = manual.launch_lines("pipelines", "Compressed recordings")
    # GStreamer 1.22's MP3 decoder raises a critical of its own as it trims the encoder's padding.
    prefix = "env G_DEBUG= " if container == "MP3" else ""
    assert removed_db(prefix + line, folder, "mic.flac") > 25


def test_a_full_disk_is_reported_once(folder):
    result = run(TWO_FILES.replace("clean.wav", "/dev/full"), folder)
    assert result.stderr.count("No space left on the resource") == 1, result.stderr


def test_one_recording_with_both(folder):
    soundfile.write(folder / "both.wav", np.column_stack(call(16000)[::-1]), 16000)
    line, = manual.launch_lines("pipelines", "One recording with both")
    assert removed_db(line, folder) > 30


def test_the_figures_on_the_bus_and_in_the_log(folder):
    line, = manual.launch_lines("troubleshooting", "I still hear echo")
    result = run("env GST_DEBUG=mpfkfaec:4 " + line, folder)
    assert result.stdout.count("mpfkfaec, erle=") == SECONDS
    assert "has converged. ERLE" in result.stderr


@pytest.mark.parametrize("near, far, cause, passes", [
    ("far", "mic", "look swapped", True), ("mic", "mic", "are the same signal", False)])
def test_a_mistake_in_the_wiring_is_named(folder, near, far, cause, passes):
    line = TWO_FILES.replace("far.wav", "{far}.wav").replace("mic.wav", "{near}.wav")
    result = run("env GST_DEBUG=mpfkfaec:4 " + line.format(near=near, far=far), folder)
    assert result.stdout.count("WARNING") == 1 and cause in result.stdout
    assert re.search(f"{cause}.* ERLE", result.stderr)
    before, after = (soundfile.read(folder / f"{name}.wav")[0] for name in (near, "clean"))
    half = len(before) // 2
    assert level_db(after[half:] - passes * before[half:]) < level_db(before[half:]) - 30


def test_a_second_microphone_as_the_reference_is_named(folder):
    voice, random = speech.recorded(0, 12, 16000), np.random.default_rng(1)
    for name, distance in (("far", 60), ("mic", 100)):
        tail = random.standard_normal(4000) * np.exp(-np.arange(4000) / 700) * 0.05
        heard = signal.fftconvolve(voice, np.r_[np.zeros(distance), 0.7, tail])[:len(voice)]
        soundfile.write(folder / f"{name}.wav", heard + 1e-4 * random.standard_normal(len(heard)),
                        16000)
    printed = run(TWO_FILES, folder).stdout
    assert printed.count("WARNING") == 1 and "second microphone" in printed


@pytest.mark.parametrize("rate, label", [(44100, 48000), (48000, 44100)])
def test_a_reference_with_the_wrong_rate_is_named(folder, rate, label):
    soundfile.write(folder / "far.wav", call(rate)[0], label)
    printed = run(TWO_FILES, folder).stdout
    assert f"caps say {label} Hz, and its rate is likely {rate} Hz" in printed


def test_a_preset_in_a_launch_line(folder):
    line, = manual.launch_lines("presets", "Loading one")
    # Without any noise, every preset gives digital silence.
    heard, rate = soundfile.read(folder / "mic.wav")
    noise = np.random.default_rng(0).normal(0, 1e-4, len(heard))
    soundfile.write(folder / "mic.wav", heard + noise, rate)
    run(TWO_FILES, folder)
    defaults = (folder / "clean.wav").read_bytes()
    assert removed_db(line, folder) > 30
    assert (folder / "clean.wav").read_bytes() != defaults


def test_a_preset_that_version_1_saved_loads_whole(tmp_path):
    saved = manual.ROOT / "tests/element/GstMpfkfAec.prs"
    wanted = dict(line.split("=") for line in saved.read_text().partition('"NULL"\n')[2].split())
    (tmp_path / "load.py").write_text(f"""
import gi
gi.require_version("Gst", "1.0")
from gi.repository import Gst
Gst.init(None)
aec = Gst.ElementFactory.make("mpfkfaec")
assert aec.load_preset("studio")
for name in {list(wanted)}:
    value = aec.get_property(name)
    print(getattr(value, "value_nick", str(value).lower()))
""")
    presets = tmp_path / "gstreamer-1.0/presets"
    presets.mkdir(parents=True)
    shutil.copy(saved, presets)
    result = run(f"env XDG_DATA_HOME='{tmp_path}' {sys.executable} load.py", tmp_path)
    assert len(wanted) == 12 and result.stdout.split() == list(wanted.values()), result


def test_no_launch_line_of_the_manual_lacks_a_test():
    here = manual.ROOT / "tests/element"
    tests = (here / "test_launch.py").read_text() + (here / "test_room.py").read_text()
    for page in ("embedding", "from-webrtcdsp", "pipelines", "presets", "troubleshooting"):
        for heading in manual.headings_with_launch_lines(page):
            assert f'"{page}", "{heading}"' in tests


@pytest.mark.parametrize("start_s", [7.0, 7.4, 8.1])
def test_double_talk_in_sound_that_was_resampled_up(tmp_path, start_s):
    """The band above 8 kHz is empty, and holds not even a microphone's noise."""
    rate = 48000
    far, words = (signal.resample_poly(speech.talker(name, seconds, 16000, seed), 3, 1)
                  for name, seconds, seed in (("rms", 16, 5), ("slt", 3.2, 6)))
    talk = slice(round(start_s * rate), round(start_s * rate) + len(words))
    microphone = np.pad(far, (rate // 10, 0))[:len(far)]
    microphone[talk] += words
    for name, samples in (("far.wav", far), ("mic.wav", microphone)):
        soundfile.write(tmp_path / name, samples, rate, "FLOAT")
    assert run(TWO_FILES, tmp_path).returncode == 0
    clean, _ = soundfile.read(tmp_path / "clean.wav")
    assert voice_fidelity_db(words, clean[talk], rate) > 18


def test_an_array_with_a_loopback_channel(folder):
    line, = manual.launch_lines("arrays", "A USB array with a loopback channel")
    far, echo = call(16000)
    channels = [np.roll(echo, shift) for shift in range(4)]
    soundfile.write(folder / "array.wav", np.column_stack([*channels, far]), 16000)
    assert removed_db(line.replace("alsasrc device=hw:1", "filesrc location=array.wav ! wavparse"),
                      folder) > 30
