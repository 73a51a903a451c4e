"""A short training from nothing. `./run test train` runs it, since it needs PyTorch."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

TRAINING = Path(__file__).resolve().parents[2] / "src/training"
SHIPPED = TRAINING.parent / "suppress"
STEPS = 60


def train(work, *arguments):
    work.mkdir(exist_ok=True)
    return subprocess.run([
        sys.executable, "-B", TRAINING / "main.py", "--no-packages", "--work", work, "--output",
        work, *map(str, arguments)
    ], capture_output=True, text=True, check=False)


def total_loss(report):
    words = report.splitlines()[0].split()
    return sum(float(words[words.index(term) + 1]) for term in ("detail", "chunk", "voice", "echo"))


@pytest.fixture(name="audio")
def spoken_folder(tmp_path):
    (tmp_path / "audio/speech").mkdir(parents=True)
    for voice in ("slt", "rms", "awb"):
        subprocess.run([
            "flite", "-voice", voice, "-o", tmp_path / f"audio/speech/{voice}.wav", "-t",
            f"This is {voice}. A canceller removes the echo, and keeps the voice."
        ], check=True)
    return tmp_path / "audio"


def test_it_learns_and_a_resumed_run_ends_alike(audio, tmp_path):
    options = (audio, "--steps", STEPS, "--reuse", STEPS)
    whole = train(tmp_path / "whole", *options)
    assert whole.returncode == 0, whole.stderr

    reports = [
        train(tmp_path / "parts", *options, "--stop-after", step).stdout for step in (10, 45, STEPS)
    ]
    first, _, last = (total_loss(report[report.index("step", report.rindex("\nstep")):])
                      for report in reports)
    assert last < 0.85 * first
    for name in ("weights.bin", "weights-check.bin"):
        made = (tmp_path / "whole" / name).read_bytes()
        assert made == (tmp_path / "parts" / name).read_bytes()
        assert len(made) == (SHIPPED / name).stat().st_size

    other = train(tmp_path / "parts", *options, "--seed", 1)
    assert other.returncode == 1 and "holds another training" in other.stderr


def test_refining_starts_from_the_given_weights(audio, tmp_path):
    options = (audio, "--steps", 1, "--refine")
    result = train(tmp_path / "work", *options, SHIPPED / "weights.bin")
    assert result.returncode == 0, result.stderr
    made, given = (np.fromfile(home / "weights.bin", "i1")
                   for home in (tmp_path / "work", SHIPPED))
    assert 0.9 < np.mean(made == given) < 1

    other = train(tmp_path / "other", *options, SHIPPED / "weights-check.bin")
    assert other.returncode == 1 and "not a file of this network's weights" in other.stderr


def test_a_folder_without_audio_is_named(tmp_path):
    result = train(tmp_path / "work", tmp_path / "nothing")
    assert result.returncode == 1 and "nothing holds no WAV" in result.stderr


def test_a_broken_file_is_named(audio, tmp_path):
    (audio / "speech/broken.wav").write_text("no audio")
    result = train(tmp_path / "work", audio)
    assert result.returncode == 1 and "broken.wav" in result.stderr
