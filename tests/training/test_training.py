"""A short training from nothing. `./run test train` runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import contrast
from examples import CHUNK, LABELS, STRIDE, Layout
from network import Network
from randomness import convolve, resampled
from tasks import TASKS
from trainer import Trainer

TRAINING = Path(__file__).resolve().parents[2] / "src/training"
SHIPPED = TRAINING.parent / "engine/suppress"
FEATURES = Path(os.environ["MPFKF_BUILD_DIR"]) / "src/training/features"
STEPS = 160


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
                    ignore=shutil.ignore_patterns("*.npz", "*.bin", "*.tsv", "*.inc"))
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

    # A checkpoint is all that another machine needs.
    (tmp_path / "moved/noise").mkdir(parents=True)
    shutil.copy(tmp_path / "whole/noise/checkpoint.npz", tmp_path / "moved/noise")
    moved = train(tmp_path / "moved", *options, "--only", "noise")
    assert f"Resuming at step {STEPS}" in moved.stdout, moved.stderr
    assert len({(tmp_path / run / "noise-weights.bin").read_bytes()
                for run in ("whole", "moved")}) == 1

    other = train(tmp_path / "parts", *options, "--seed", 1)
    assert other.returncode == 1 and "holds another training" in other.stderr


@pytest.mark.parametrize("last_loss, earlier_wins", [(1.0, False), (1.005, False), (1.02, True)])
def test_an_earlier_checkpoint_wins_only_by_a_clear_lead(last_loss, earlier_wins):
    network = SimpleNamespace(values=np.zeros(3))
    Trainer.choose_checkpoint(
        SimpleNamespace(network=network, best=(1.0, np.ones(3)), judge=lambda: last_loss))
    assert network.values.all() == earlier_wins


def test_a_contrast_that_erases_the_worst_talkers_is_not_chosen():
    plain = contrast.Score(contrast.PLAIN, 20, 18, -1)
    dulls = contrast.Score((1.2, -0.5, 0), 25, 17.5, -1.3)
    erases = contrast.Score((1, 0, -6), 40, 17.9, -9)
    assert contrast.choose([plain, dulls, erases], (0, 1, 10)) == [plain, dulls, erases]
    lucky = contrast.Score((2, -0.5, 0), 25.05, 17.3, -1.25)
    assert contrast.choose([plain, lucky, dulls], (1,)) == [dulls]


def random_call(layout, rng):
    frames, labels = np.zeros(CHUNK, layout.record()), np.zeros(CHUNK, LABELS)
    for name, low, high in (("inputs", -40, 40), ("cues", -30, 30), ("power", 150, 185),
                            ("target", 0, 220), ("wanted", 0, 3), ("heard", 2, 4)):
        frames[name] = rng.integers(low, high, frames[name].shape)
    labels["scale"] = 1
    labels["present"], labels["weight"] = rng.integers(2, size=(2, CHUNK, 3))
    return frames, labels


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_the_gradient_of_every_layer_is_the_slope_of_the_loss(task):
    rng = np.random.default_rng(0)
    network = Network(Layout.of(FEATURES, task), task, FEATURES.with_name("learner.so"))
    network.randomise(rng)
    calls = [random_call(network.layout, rng) for _ in range(7)]

    def loss(gradient=None):
        playing = [network.start(call, index % STRIDE) for index, call in enumerate(calls)]
        return network.play(playing, gradient).sum(dtype=float)

    loss(gradient := network.zeros())
    for name in network.record.names:
        for part in network.record[name].names:
            values, slope = network.layers[name][part], network.layers_of(gradient)[name][part]
            # Across a random half, so that errors in the parts cannot cancel.
            step = slope * rng.integers(2, size=slope.shape)
            step *= 0.02 / np.linalg.norm(step)
            values += step
            above = loss()
            values -= 2 * step
            assert (above - loss()) / 2 == pytest.approx((step * slope).sum(), rel=0.02), name
            values += step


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
