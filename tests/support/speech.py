"""Speech: recorded, from Debian's packages, and synthetic, from Flite."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from support import audio
from support.audio import Samples
from support.measures import level_db
from support.tool import ToolError, execute

VOICES = ("slt", "rms", "awb", "kal16")
LEVEL_DB = -26.0
OWN_RATE = 16000

SPHINX = Path("/usr/share/pocketsphinx/test/data")
# One reader of a novel, and several people in turn. None of them is in the suppressor's training.
RECORDINGS = (
    [SPHINX / f"librivox/sense_and_sensibility_01_austen_64kb-0{number}.wav"
     for number in (870, 880, 890, 920, 930)],
    [SPHINX / name for name in ("numbers.raw", "goforward.raw", "something.raw",
                                *(f"cards/00{number}.wav" for number in range(1, 6)),
                                "tidigits/dhd.2934z.raw")],
)

SENTENCES = (
    "Good morning, I hope this is still a convenient time to talk.",
    "The shipment left the harbour on Thursday, and should reach you next week.",
    "We measured the kitchen twice, but the shelves are six inches too short.",
    "Could you read me the last four digits on the back of the box?",
    "My sister says the mountain road is closed until the snow has gone.",
    "If the weather holds, we could walk along the river after lunch.",
    "There is a spare key under the blue flower pot beside the garage.",
    "I checked the figures again, and the second column does not add up.",
    "Please bring warm shoes, a jacket, and something to share for supper.",
    "The orchestra rehearses in the old church every other Sunday.",
    "Nobody remembered to switch off the heating before the holidays.",
    "That sounds reasonable, although I would like to sleep on it.",
    "Our train was delayed for ages, so we missed the first speech.",
    "You will find the bakery just past the bridge, on your left.",
    "Half of the seedlings survived, which is more than I expected.",
    "Let me fetch a pencil, and then you can give me the address.",
)


@functools.cache
def _sentence(voice: str, index: int) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sentence.wav"
        execute(["flite", "-voice", voice, "-t", SENTENCES[index], "-o", path])
        return audio.read(path).mono(OWN_RATE)


def at_level(samples: Samples, target_db: float) -> Samples:
    return samples * 10 ** ((target_db - level_db(samples)) / 20)


def _with_treble(speech: Samples, rate: int, random: np.random.Generator) -> Samples:
    """The speech stops at 8 kHz. Above that goes noise that follows the sibilants."""
    def above(samples: Samples, hertz: float) -> Samples:
        return signal.sosfilt(signal.butter(6, hertz, "highpass", fs=rate, output="sos"), samples)

    power = ndimage.uniform_filter1d(np.square(above(speech, 4000)), rate // 100)
    return speech + 0.5 * above(np.sqrt(np.abs(power)) * random.standard_normal(len(speech)), 8000)


def _at_rate(speech: Samples, seconds: float, rate: int, random: np.random.Generator) -> Samples:
    speech = audio.resampled(speech, OWN_RATE, rate)
    if rate > OWN_RATE:
        speech = _with_treble(speech, rate, random)
    return at_level(audio.fitted(speech, round(seconds * rate)), LEVEL_DB)


def talker(voice: str, seconds: float, rate: int, seed: int) -> Samples:
    """Sentences in a seeded order, with only Flite's own short pauses between them."""
    random = np.random.default_rng([seed, VOICES.index(voice)])
    order = random.permutation(len(SENTENCES))
    said: list[Samples] = []
    while sum(map(len, said)) < seconds * OWN_RATE:
        said.append(_sentence(voice, order[len(said) % len(order)]))
    return _at_rate(np.concatenate(said), seconds, rate, random)


@functools.cache
def _without_pauses(side: int) -> Samples:
    kept = []
    for path in RECORDINGS[side]:
        if not path.exists():
            raise ToolError(f"{path} is missing: install pocketsphinx-testdata")
        speech = (np.fromfile(path, "<i2") / 32768 if path.suffix == ".raw"
                  else audio.read(path).mono(OWN_RATE))
        speech = signal.sosfilt(signal.butter(2, 60, "highpass", fs=OWN_RATE, output="sos"),
                                speech - speech.mean())
        power = ndimage.uniform_filter1d(np.square(speech), OWN_RATE // 50)
        spoken = ndimage.maximum_filter1d(power > 0.03 * power.mean(), OWN_RATE // 8)
        kept.append(at_level(speech[spoken], LEVEL_DB))
    return np.concatenate(kept)


def recorded(side: int, seconds: float, rate: int, skip_s: float = 0) -> Samples:
    """Real voices for side 0 or 1 of a call. They repeat after 12 to 20 s."""
    speech = np.roll(_without_pauses(side), -round(skip_s * OWN_RATE))
    return _at_rate(np.resize(speech, round(seconds * OWN_RATE)), seconds, rate,
                    np.random.default_rng(side))
