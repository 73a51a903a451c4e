"""A near end that is not speech, while the far end talks: dialled digits, and real music."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from element import manual
from support import audio, speech
from support.measures import voice_fidelity_db

RATE = 16000
SECONDS = 22
# By Macroform, Manolo Camp and Reno Project. None of it is in the suppressor's training.
MUSIC = sorted(Path("/usr/share/asterisk/moh").glob("*.wav"))


def echo_of(far, seed):
    random = np.random.default_rng(seed)
    tail = random.standard_normal(3200) * np.exp(-np.arange(3200) / 500) * 0.03
    return signal.fftconvolve(far, np.r_[np.zeros(800), 0.7, tail])[:len(far)]


def launch(folder, far, microphone, properties, sink):
    hiss = 1.5e-4 * np.random.default_rng(0).standard_normal(len(far))
    audio.write(folder / "far.wav", far, RATE)
    audio.write(folder / "mic.wav", microphone + hiss, RATE)
    line = f"""gst-launch-1.0 -m mpfkfaec name=aec {properties} ! {sink}
        filesrc location=far.wav ! wavparse ! aec.far_sink
        filesrc location=mic.wav ! wavparse ! aec.near_sink"""
    return subprocess.run(line.split(), cwd=folder, env=manual.plugin_environment(), check=True,
                          capture_output=True, text=True, timeout=120).stdout


def digits_found(folder, coupling, properties):
    """Of 144, each 60 ms long and 6 dB under the prompt's echo."""
    found, times = 0, np.arange(960) / RATE
    for seed in range(4):
        random = np.random.default_rng(seed)
        far = speech.recorded(seed % 2, SECONDS, RATE, 3 * seed)
        microphone = coupling * echo_of(far, seed)
        for start in range(7 * RATE // 2, 43 * RATE // 2, RATE // 2):
            for hertz in random.choice([697, 770, 852, 941]), random.choice([1209, 1336, 1477]):
                microphone[start:start + len(times)] += 0.025 * np.sin(2 * np.pi * hertz * times)
        found += launch(folder, far, microphone, properties,
                        "audioresample ! dtmfdetect ! fakesink").count("dtmf-event")
    return found


@pytest.mark.parametrize("coupling", [0, 1])
def test_dialled_digits_get_through(tmp_path, coupling):
    linear = digits_found(tmp_path, coupling, "suppression=off")
    assert linear >= 135
    for properties in ("", "noise-suppression=true"):
        found = digits_found(tmp_path, coupling, properties)
        print(f"{properties or 'defaults'}: {found} digits, and {linear} with suppression=off")
        assert found >= 0.96 * linear


def test_real_music_is_kept(tmp_path):
    assert MUSIC, "install asterisk-moh-opsound-wav"
    kept = []
    for seed, path in enumerate(MUSIC):
        far = speech.recorded(seed % 2, SECONDS, RATE, 3 * seed)
        music = speech.at_level(audio.read(path).mono(RATE)[20 * RATE:][:len(far)], speech.LEVEL_DB)
        music[:8 * RATE] = 0
        launch(tmp_path, far, echo_of(far, seed) + music, "", "wavenc ! filesink location=out.wav")
        output = audio.read(tmp_path / "out.wav").mono()
        kept.append(voice_fidelity_db(music[8 * RATE:], output[8 * RATE:], RATE))
    print("music kept, dB:", np.round(kept, 1))
    assert np.mean(kept) > 18 and min(kept) > 12
