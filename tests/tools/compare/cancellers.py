"""Runs each canceller on the same samples, and lines its output up with the microphone."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal

from support import audio, pipeline
from support.audio import Samples
from support.speech import recorded
from support.tool import build_dir, execute
from tools.common import webrtc

OURS, OURS_LINEAR = "mpfkfaec", "mpfkfaec, linear"
OURS_FIRST = "mpfkfaec, first channel"
SPEEX, SPEEX_LINEAR, WEBRTC = "SpeexDSP", "SpeexDSP, linear", webrtc.name()
RIVALS = {OURS: (SPEEX, WEBRTC, OURS_FIRST), OURS_LINEAR: (SPEEX_LINEAR,)}


def _element(properties: list[str], far: Samples, microphone: Samples, rate: int) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        far_path, microphone_path, output = (Path(folder) / f"{name}.wav" for name in "fmo")
        audio.write(far_path, far, rate, "FLOAT")
        audio.write(microphone_path, microphone, rate, "FLOAT")
        pipeline.cancel(far_path, microphone_path, output, properties)
        return audio.read(output).mono()


def _lagging_peer(name: str, far: Samples, microphone: Samples, rate: int) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        far_path, microphone_path, output = (Path(folder) / f"{name}.raw" for name in "fmo")
        audio.write_raw(far_path, far)
        audio.write_raw(microphone_path, microphone)
        execute([build_dir() / "tests/tools/peers/run_peer", name, str(rate), far_path,
                 microphone_path, output])
        return audio.read_raw(output)


@functools.cache
def _lag(name: str, rate: int) -> int:
    """Of a voice that passes through with no far end, in samples."""
    voice = np.diff(recorded(0, 3, rate))  # Whiter, for a sharper peak.
    output = _lagging_peer(name, np.zeros_like(voice), voice, rate)
    return int(np.argmax(signal.correlate(output, voice)[len(voice) - 1:]))


def _peer(name: str, far: Samples, microphone: Samples, rate: int) -> Samples:
    lag = _lag(name, rate)
    return _lagging_peer(name, far, np.pad(microphone, (0, lag)), rate)[lag:][:len(microphone)]


CANCELLERS: dict[str, Callable[[Samples, Samples, int], Samples]] = {
    OURS: functools.partial(_element, []),
    SPEEX: functools.partial(_peer, "speex"),
    WEBRTC: functools.partial(_peer, "webrtc"),
    OURS_LINEAR: functools.partial(_element, ["suppression=off"]),
    SPEEX_LINEAR: functools.partial(_peer, "speex-linear"),
}
# Gain control stays off, since the measures would take a change of level for an error.
CHAIN = ["noise-suppression=true", "high-pass-filter=true"]
CHAINS: dict[str, Callable[[Samples, Samples, int], Samples]] = {
    OURS: functools.partial(_element, CHAIN),
    SPEEX: functools.partial(_peer, "speex-chain"),
    WEBRTC: functools.partial(_peer, "webrtc-chain"),
}


def outputs(far: Samples, microphone: Samples, rate: int,
            chain: bool = False) -> dict[str, Samples]:
    """SpeexDSP takes 16 bits only, so all get that."""
    far, microphone = (np.clip(np.round(32768 * samples), -32768, 32767) / 32768
                       for samples in (far, microphone))
    if microphone.ndim > 1:
        first = outputs(far, microphone[:, 0], rate, chain=True)
        return {OURS: _element([*CHAIN, "beamforming=true"], far, microphone, rate),
                OURS_FIRST: first.pop(OURS), **first}
    return {name: canceller(far, microphone, rate)
            for name, canceller in (CHAINS if chain else CANCELLERS).items()}
