import numpy as np
import pytest

from support import acoustics, audio, short_call
from support.measures import voice_fidelity_db
from support.speech import talker
from tools.common.runner import Commands, is_picture, rows_by_name
from tools.compare import cancellers, moments, results
from tools.compare.case import Case
from tools.compare.scenes import SCENES

ECHO, VOICE = "Echo removed, dB", "Voice kept, dB"


def test_every_canceller_works_on_the_scenes(tmp_path):
    commands = Commands(tmp_path)
    output = commands.output("compare", "--quick")
    echo, voice = rows_by_name(output, ECHO), rows_by_name(output, VOICE)
    assert [*echo, *voice] == [scene.name for scene in SCENES]
    for name in cancellers.CANCELLERS:
        assert float(echo["Steady"][name]) > 15
        assert float(echo["Steady, 48 kHz"][name]) > 15
    assert float(voice["Double talk"][cancellers.OURS]) > 12
    worst = rows_by_name(output, "Worst second, dB")
    assert list(worst) == list(moments.MOMENTS)
    assert list(rows_by_name(output, "Voice kept then, dB")) == [*worst, moments.OWN_VOICE]
    assert float(worst["The microphone is unmuted"][cancellers.OURS]) > 25
    noise = rows_by_name(output, "Noise removed, dB")
    assert all(float(noise["A fan"][name]) > 5 for name in cancellers.CHAINS)
    assert float(noise["Typing"][cancellers.OURS]) > 15
    assert float(rows_by_name(output, "Voice kept in noise, dB")["A fan"][cancellers.OURS]) > 12
    fan = rows_by_name(output, "Voice kept by an array, dB")["Speakerphone, a fan"]
    assert float(fan[cancellers.OURS]) > float(fan[cancellers.OURS_FIRST]) + 0.5
    assert is_picture(commands.folder / "compare/comparison.png")


@pytest.mark.parametrize("rate", [16000, 48000])
def test_no_canceller_is_marked_down_for_its_delay(rate):
    voice = talker("rms", 4, rate, seed=1)
    for name, output in cancellers.outputs(0 * voice, voice, rate).items():
        late = audio.fitted(output[rate // 500:], len(voice))
        assert voice_fidelity_db(voice, output, rate) > voice_fidelity_db(voice, late, rate), name


def test_the_worst_second_counts_and_a_pause_does_not():
    microphone = acoustics.noise(3000, 0, -26) * np.repeat([1, 1, 0.01], 1000)
    case = Case("", 1000, microphone, microphone, slice(None), awkward=True)
    output = microphone * np.repeat([0.01, 0.1, 1], 1000)
    assert case.score_db(output) == pytest.approx(20)


def test_a_loss_is_named_and_like_is_held_against_like():
    scores = dict.fromkeys(cancellers.CANCELLERS, 30.0)
    assert results.losses({**scores, cancellers.OURS_LINEAR: 20, cancellers.SPEEX_LINEAR: 19}) == ""
    lost = results.losses({**scores, cancellers.WEBRTC: 33.14})
    assert lost == f"{cancellers.WEBRTC} by 3.1"


def test_it_takes_a_folder_of_recordings(tmp_path):
    folder = tmp_path / "my calls"
    folder.mkdir()
    far, microphone = short_call.far_and_microphone()
    commands = Commands(tmp_path)
    assert "holds no pair" in commands.error("compare", folder)

    audio.write(folder / "the kitchen.far.flac", far, short_call.RATE)
    assert "kitchen.far.flac has no 'mic' file" in commands.error("compare", folder)

    audio.write(folder / "the kitchen.mic.wav", audio.resampled(microphone, short_call.RATE, 44100),
                44100)
    output = commands.output("compare", folder)
    assert float(rows_by_name(output, ECHO)["the kitchen"][cancellers.OURS]) > 15
    assert float(rows_by_name(output, VOICE)["the kitchen"][cancellers.OURS]) > 5
    barge_ins = rows_by_name(output, "Barge-ins")["The defaults"]
    assert list(barge_ins.values())[1:] == ["1 of 1", "0 in 6 s"]
    [saved] = commands.folder.glob("compare/echo-removed/the-kitchen/webrtc*.wav")
    assert audio.read(saved).seconds == 6
