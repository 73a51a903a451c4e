"""Cleans a recording, or a call that it makes, through gst-launch-1.0."""

import argparse
import tempfile
from pathlib import Path

from support import acoustics, audio, pipeline
from support.audio import Sound
from support.measures import erle_db, sounding, voice_fidelity_db
from support.speech import at_level, recorded
from support.tool import ToolError, output_dir, run_main
from tools.common import decoding
from tools.common.report import Report
from tools.demo import picture

LOWEST_RATE, HIGHEST_RATE, MOST_CHANNELS = 8000, 96000, 8
RATE = 16000
# In seconds. The fan comes on while the near end talks.
FAR_ONLY, BOTH, NEAR_ONLY, NOISE_ONLY = (0, 6), (6, 11), (11, 16), (16, 18)
FAN_FROM_S = 12
FAN_DB = -35


def checked(path: Path) -> Sound:
    sound = decoding.read(path)
    if not LOWEST_RATE <= sound.rate <= HIGHEST_RATE:
        raise ToolError(f"{path} has a rate of {sound.rate} Hz, and mpfkfaec takes "
                        f"{LOWEST_RATE} to {HIGHEST_RATE} Hz")
    if sound.channels.shape[1] > MOST_CHANNELS:
        raise ToolError(f"{path} has {sound.channels.shape[1]} channels, and mpfkfaec takes at "
                        f"most {MOST_CHANNELS}")
    return sound


def cancel(far: Path, microphone: Path, output: Path,
           *properties: str) -> tuple[Sound, Sound, Sound]:
    """Returns the three files' contents."""
    paths = [far, microphone]
    sounds = list(map(checked, paths))
    with tempfile.TemporaryDirectory() as folder:
        for index, sound in enumerate(sounds):
            if not sound.plain_wav:
                paths[index] = Path(folder) / f"{index}.wav"
                audio.write(paths[index], sound.channels, sound.rate, "FLOAT")
        for warning in pipeline.cancel(paths[0], paths[1], output, properties):
            print(f"Warning: {warning}")
            if "near_sink the microphone" in warning:
                print("Give the far end's file first, and the microphone's second.")
    return sounds[0], sounds[1], audio.read(output)


def on_recording(far_path: Path, microphone_path: Path, folder: Path) -> Path:
    far, before, after = cancel(far_path, microphone_path, folder / "after.wav")
    audio.write(folder / "before.wav", before.channels, before.rate, "PCM_24")
    rate = before.rate
    playing = sounding(audio.fitted(far.mono(rate), len(before.channels)), rate)
    if playing.any():
        removed = erle_db(before.mono()[playing], after.mono()[playing], rate)
        print(f"Echo reduction: {removed:.1f} dB while the far end sounds. A voice at the "
              "microphone is kept, and lowers this figure.")
    else:
        print(f"{far_path} is silent, so there is no echo to remove.")
    return picture.draw(before.mono(), after.mono(), rate, [], folder / "demo.png")


def on_made_call(folder: Path) -> Path:
    seconds = NOISE_ONLY[1]
    far = acoustics.between(recorded(0, seconds, RATE), RATE, 0, BOTH[1])
    voice = acoustics.between(recorded(1, seconds, RATE, -BOTH[0]), RATE, BOTH[0], NEAR_ONLY[1])
    echo = acoustics.heard(far, acoustics.room(RATE, seed=0, delay_s=0.08))
    audio.write(folder / "far.wav", far, RATE)
    noise = acoustics.noise(len(far), 0, -72) + acoustics.between(
        at_level(acoustics.fan(len(far), RATE, 0), FAN_DB), RATE, FAN_FROM_S, seconds + 1)
    audio.write(folder / "before.wav", echo + voice + noise, RATE)
    _, before, after = (sound.mono() for sound in cancel(
        folder / "far.wav", folder / "before.wav", folder / "after.wav", "noise-suppression=true"))

    far_only, both, noise_only = (slice(start * RATE, end * RATE)
                                  for start, end in (FAR_ONLY, BOTH, NOISE_ONLY))
    print(f"Echo reduction: {erle_db(before[far_only], after[far_only], RATE):.1f} dB in the first "
          f"{FAR_ONLY[1]} s, while only the far end talks.")
    was, now = (voice_fidelity_db(voice[both], samples[both], RATE) for samples in (before, after))
    print(f"Voice fidelity: {now:.1f} dB while both talk, from {was:.1f} dB at the microphone.")
    print(f"Noise reduction: {erle_db(before[noise_only], after[noise_only], RATE):.1f} dB at the "
          "end, while only a fan runs.")
    captions = [("Echo of the far end", *FAR_ONLY), ("Both talk", *BOTH),
                ("Near end, and a fan", *NEAR_ONLY), ("Fan", *NOISE_ONLY)]
    return picture.draw(before, after, RATE, captions, folder / "demo.png")


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("far", nargs="?", type=Path, help="what the loudspeaker played")
    parser.add_argument("microphone", nargs="?", type=Path, help="what the microphone heard")
    parser.add_argument("--docs", action="store_true", help="update the README's picture")
    arguments = parser.parse_args()
    if arguments.far and not arguments.microphone:
        parser.error("give both files, the far end and then the microphone, or none")
    if arguments.far and arguments.docs:
        parser.error("--docs takes no files")

    folder = output_dir("demo")
    drawn = (on_recording(arguments.far, arguments.microphone, folder) if arguments.far
             else on_made_call(folder))
    print(f"Before:  {folder / 'before.wav'}\nAfter:   {folder / 'after.wav'}")
    Report(arguments.docs).picture(drawn)


if __name__ == "__main__":
    run_main(main)
