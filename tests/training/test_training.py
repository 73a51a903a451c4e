"""A short training from nothing. `./run test train` runs it, since it needs PyTorch."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import contrast
from fast_layers import recur
from randomness import convolve, resampled
from trainer import Trainer

TRAINING = Path(__file__).resolve().parents[2] / "src/training"
SHIPPED = TRAINING.parent / "engine/suppress"
STEPS = 60


def train(work, *arguments):
    work.mkdir(exist_ok=True)
    return subprocess.run([
        sys.executable, "-B", TRAINING / "main.py", "--no-packages", "--calls", "3", "--work", work,
        "--output", work, *map(str, arguments)
    ], capture_output=True, text=True, check=False)


def total_loss(report):
    words = report[report.rindex("\nstep"):].split()
    return sum(float(words[words.index(term) + 1]) for term in ("detail", "chunk", "labels"))


@pytest.fixture(name="audio")
def spoken_folder(tmp_path):
    (tmp_path / "audio/speech").mkdir(parents=True)
    for voice in ("slt", "rms", "awb"):
        subprocess.run([
            "flite", "-voice", voice, "-o", tmp_path / f"audio/speech/{voice}.wav", "-t",
            f"This is {voice}. A canceller removes the echo, and keeps the voice."
        ], check=True)
    return tmp_path / "audio"


def test_both_networks_learn_and_a_resumed_run_ends_alike(audio, tmp_path):
    options = (audio, "--steps", STEPS, "--reuse", STEPS)
    whole = train(tmp_path / "whole", *options)
    assert whole.returncode == 0, whole.stderr
    assert "This is not the audio of the shipped weights" in whole.stdout
    assert (tmp_path / "whole/audio.tsv").read_text().count("\tspeech/") == 3

    # The simulated calls are made once, since they take most of the time.
    shutil.copytree(tmp_path / "whole", tmp_path / "parts", copy_function=os.link,
                    ignore=shutil.ignore_patterns("*.pt", "*.bin", "*.tsv", "*.inc"))
    for network, stem in (("echo", "weights"), ("noise", "noise-weights")):
        first, _, last = (
            train(tmp_path / "parts", *options, "--only", network, "--stop-after", step).stdout
            for step in (10, 45, STEPS))
        assert total_loss(last) < 0.85 * total_loss(first)
        for name in (f"{stem}.bin", f"{stem}-check.bin"):
            made = (tmp_path / "whole" / name).read_bytes()
            assert made == (tmp_path / "parts" / name).read_bytes()
            assert len(made) == (SHIPPED / name).stat().st_size
        written, shipped = ((home / f"{stem}-contrasts.inc").read_text()
                            for home in (tmp_path / "parts", SHIPPED))
        assert written.count("Contrast{") == shipped.count("Contrast{") > 0

    other = train(tmp_path / "parts", *options, "--seed", 1)
    assert other.returncode == 1 and "holds another training" in other.stderr


@pytest.mark.parametrize("last_loss, earlier_wins", [(1.0, False), (1.005, False), (1.02, True)])
def test_an_earlier_checkpoint_wins_only_by_a_clear_lead(last_loss, earlier_wins):
    last, earlier = torch.nn.Linear(2, 2), torch.nn.Linear(2, 2)
    Trainer.choose_checkpoint(
        SimpleNamespace(network=last, best=(1.0, earlier.state_dict()), judge=lambda: last_loss))
    assert torch.equal(last.weight, earlier.weight) == earlier_wins


def test_a_contrast_that_erases_the_worst_talkers_is_not_chosen():
    plain = contrast.Score(contrast.PLAIN, 20, 18, -1)
    dulls = contrast.Score((1.2, -0.5, 0), 25, 17.5, -1.3)
    erases = contrast.Score((1, 0, -6), 40, 17.9, -9)
    assert contrast.choose([plain, dulls, erases], (0, 1, 10)) == [plain, dulls, erases]


def test_the_fast_recurrent_unit_is_pytorchs():
    torch.manual_seed(0)
    unit = torch.nn.GRU(8, 8)
    inputs, state = torch.randn(5, 3, 8, requires_grad=True), torch.randn(1, 3, 8)
    results = [(states, *torch.autograd.grad(states.sin().sum(), [inputs, *unit.parameters()]))
               for states in (unit(inputs, state)[0], recur(unit, inputs, state[0], torch.float32))]
    for theirs, ours in zip(*results):
        assert torch.allclose(theirs, ours, atol=1e-5)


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


@pytest.mark.parametrize("taps", [1, 700, 9000])
def test_the_simulations_convolution_is_numpys(taps):
    samples, response = (np.random.default_rng(size).standard_normal(size) for size in (5000, taps))
    expected = np.convolve(samples, response)[:len(samples)]
    assert np.allclose(convolve(samples, response), expected, atol=1e-3)


@pytest.mark.parametrize("ratio", [0.5, 1.25, 3])
def test_the_simulations_resampler_keeps_a_tone_pure(ratio):
    made = resampled(np.sin(0.3 * np.arange(9000)), ratio)
    assert len(made) == 9000 * ratio
    expected = np.sin(0.3 / ratio * np.arange(len(made))) / ratio
    assert np.allclose(made[1000:-1000], expected[1000:-1000], atol=1e-3)
