"""The user's own recordings, in which only the far end talks."""

import re
from collections.abc import Iterator
from pathlib import Path

from support import acoustics, audio
from support.measures import level_db, sounding
from support.speech import at_level, recorded
from support.tool import ToolError
from tools.compare.case import Case

FILE_NAME = re.compile(r"(?:(?P<name>.+)[._ -])?(?P<end>far|mic)\.(?:wav|flac)", re.IGNORECASE)
COMMON_RATES = (8000, 16000, 32000, 48000)  # WebRTC works at these.
SHORTEST_S = 2


def pairs(folder: Path) -> dict[str, tuple[Path, Path]]:
    if not folder.is_dir():
        raise ToolError(f"{folder} is not a folder")
    found: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.iterdir()):
        if match := FILE_NAME.fullmatch(path.name):
            ends = found.setdefault(match["name"] or "recording", {})
            first = ends.setdefault(match["end"].lower(), path)
            if first != path:
                raise ToolError(f"{first} and {path} are the same end of one pair")
    if not found:
        raise ToolError(f"{folder} holds no pair of files named NAME.far.wav and NAME.mic.wav")
    for ends in found.values():
        for end, other in (("far", "mic"), ("mic", "far")):
            if other not in ends:
                raise ToolError(f"{ends[end]} has no '{other}' file beside it")
    return {name: (ends["far"], ends["mic"]) for name, ends in found.items()}


def cases(folder: Path) -> Iterator[Case]:
    """Each pair as it is, and with a talker as loud as the echo added to its second half."""
    for name, (far_path, microphone_path) in pairs(folder).items():
        sound = audio.read(microphone_path)
        if sound.seconds < SHORTEST_S:
            raise ToolError(f"{microphone_path} lasts {sound.seconds:.2f} s, and a comparison "
                            f"needs {SHORTEST_S} s")
        rate = next((rate for rate in COMMON_RATES if rate >= sound.rate), COMMON_RATES[-1])
        microphone = sound.mono(rate)
        far = audio.fitted(audio.read(far_path).mono(rate), len(microphone))
        playing = sounding(far, rate)
        if not playing.any():
            raise ToolError(f"{far_path} is silent, so there is no echo to remove")
        if not microphone[playing].any():
            raise ToolError(f"{microphone_path} is silent while the far end sounds")
        yield Case(name, rate, far, microphone, playing)

        voice = at_level(recorded(0, sound.seconds, rate), level_db(microphone[playing]))
        voice = acoustics.between(audio.fitted(voice, len(far)), rate, sound.seconds / 2,
                                  sound.seconds)
        # Clipping the sum would add distortion that the device never had.
        gain = 1 / max(1, abs(microphone + voice).max())
        yield Case(name, rate, far, gain * (microphone + voice), slice(len(far) // 2, None),
                   gain * voice)
