import numpy as np
import pytest

from support import acoustics, audio
from support.speech import talker
from tools.common.runner import Commands, is_picture, rows_by_name
from tools.paper.experiments import RATE, load_room, wiener_solution

OVERVIEW = "Filter, A = 1"


def test_the_figures_bear_out_the_docs(tmp_path):
    commands = Commands(tmp_path)
    rows = rows_by_name(commands.output("paper", "--quick"), OVERVIEW)
    noise = {name: float(row["Noise: ERLE, dB"]) for name, row in rows.items()}
    assert noise["mpfkf"] == pytest.approx(noise["Wiener solution"], abs=0.1)
    assert noise["mpfkf"] > max(noise["PFKF"], noise["FKF"], noise["FBLMS"])
    assert [name for name, row in rows.items()
            if row["Speech: ERLE, dB"] == "diverges"] == ["MPFKF as printed"]
    for name in ("pfkf", "mpfkf-full", "mpfkf"):
        assert float(rows[f"{name}, estimated covariances"]["Speech: misalignment, dB"]) < -6
    for name in ("noise", "transition", "speech"):
        assert is_picture(commands.folder / f"paper/paper-{name}.png")


def test_it_takes_speech_and_a_room_at_any_rate(tmp_path):
    speech, room = tmp_path / "my speech.flac", tmp_path / "my room.wav"
    audio.write(speech, talker("awb", 10, 44100, seed=1), 44100)
    audio.write(room, acoustics.room(48000, 1, reverberation_s=0.05, delay_s=0.3), 48000, "FLOAT")
    rows = rows_by_name(Commands(tmp_path).output("paper", "--quick", speech, room), OVERVIEW)
    # The filter covers so short a room, and only the noise is left.
    assert float(rows["Wiener solution"]["Speech: ERLE, dB"]) == pytest.approx(20, abs=2)


@pytest.mark.parametrize("samples, cause", [(np.zeros(3 * RATE), "is silent"),
                                            (np.full(RATE, 0.1), "needs 2 s")])
def test_useless_speech_is_refused(tmp_path, samples, cause):
    audio.write(tmp_path / "speech.wav", samples, RATE)
    assert cause in Commands(tmp_path).error("paper", tmp_path / "speech.wav")


def test_the_wiener_solution_of_full_length_is_the_room():
    room = load_room(None)
    solution = wiener_solution(acoustics.noise(RATE, 0, -26), room, len(room))
    assert solution == pytest.approx(room, abs=1e-8)
