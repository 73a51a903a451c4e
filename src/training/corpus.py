"""The audio of the simulated calls: Debian's packages and the user's folder, decoded once."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

import manifest

RATE = 16000
WIDE_RATE = 48000
SUFFIXES = {".flac", ".oga", ".ogg", ".wav"}


class Failure(Exception):
    """Its message is for the user."""


@dataclass(frozen=True)
class Source:
    pool: str
    package: str  # With a star where the name differs between releases of Debian.
    pattern: str
    minutes: float


# The tests' speech comes from pocketsphinx-testdata, which must stay out.
SOURCES = [
    Source("phrases", "tuxpaint-stamps-default", "*_desc*.ogg", 30),
    Source("phrases", "klettres-data", "*.ogg", 8),
    Source("phrases", "fillets-ng-data-cs", "*.ogg", 35),
    Source("phrases", "fillets-ng-data-nl", "*.ogg", 25),
    Source("wide", "tuxpaint-stamps-default", "*_desc*.ogg", 12),
    Source("wide", "klettres-data", "*.ogg", 5),
    Source("music", "fillets-ng-data", "music/*.ogg", 20),
    Source("music", "fretsonfire-songs-sectoid", "*.ogg", 6),
    Source("music", "fretsonfire-songs-muldjord", "*.ogg", 6),
    Source("music", "wesnoth-1.*-music", "*.ogg", 45),
    Source("music", "hyperrogue-music", "music/*.ogg", 20),
    Source("music", "singularity-music", "*.ogg", 10),
    Source("noise", "lincity-ng-data", "sounds/*.wav", 15),
    Source("wide noise", "lincity-ng-data", "sounds/*.wav", 15),
    Source("sounds", "tuxpaint-stamps-default", "[!_]*[!c].ogg", 8),
    Source("sounds", "fillets-ng-data", "en/*.ogg", 4),
    Source("sounds", "sound-theme-freedesktop", "*.oga", 1),
]
# For each pool, its subfolder of the user's folder and its files there.
FOLDER_POOLS = {
    "speech": ("speech", "*"),
    "noise": ("noise", "*"),
    "wide noise": ("noise", "*"),
    "laughs": ("voices", "*laugh*"),
    "sung": ("voices", "sung*"),
    "typing": ("noise", "keys*"),
    "rooms": ("rooms", "*"),
}
# A noise whose name holds one of these is left out. A network that has learnt to remove a cry or a
# breath removes a song or a whisper too.
LIKE_A_VOICE = {"baby", "breathing", "cat", "cow", "crying", "pig", "rooster", "sheep", "siren",
                "sneezing"}
# A long clip is drawn more often than a short one, up to this length.
LONGEST_COUNTED_S = 40
# One clip in so many is kept for judging a training, where a pool has that many.
HELD_OUT = 12


def rate_of(pool: str) -> int:
    return WIDE_RATE if pool in ("wide", "wide noise", "rooms") else RATE


def decode(path: Path, rate: int) -> np.ndarray:
    try:
        samples, own_rate = soundfile.read(path, dtype="float32", always_2d=True)
    except RuntimeError as error:
        raise Failure(f"cannot read {path}: {error}") from None
    mono = samples[:, 0]
    return np.asarray(signal.resample_poly(mono, rate, own_rate) if len(mono) else mono)


def rate_in(path: Path) -> int:
    try:
        return int(soundfile.info(path).samplerate)
    except RuntimeError as error:
        raise Failure(f"cannot read {path}: {error}") from None


def unpack(package: str, home: Path) -> Path:
    folder = home / package.replace("*", "x")
    if not folder.exists():
        print(f"Fetching {package}", flush=True)
        home.mkdir(parents=True, exist_ok=True)
        fetched = subprocess.run(["apt-get", "download", "-qq", package], cwd=home,
                                 capture_output=True, text=True, check=False)
        if fetched.returncode:
            raise Failure(f"cannot fetch {package}: {fetched.stderr.strip()}")
        for archive in home.glob(f"{package}_*.deb"):
            subprocess.run(["dpkg-deb", "-x", archive, home / "unpacking"], check=True)
            archive.unlink()
        (home / "unpacking").rename(folder)
    return folder


def clips_of(source: Source, home: Path, hashes: manifest.Hashes) -> list[np.ndarray]:
    rate = rate_of(source.pool)
    paths = [
        path for path in sorted(unpack(source.package, home).rglob(source.pattern))
        if path.is_file() and (source.pool != "sounds" or "_desc" not in path.name)
    ]
    clips: list[np.ndarray] = []
    wanted = source.minutes * 60 * rate
    for index in np.random.default_rng(0).permutation(len(paths)):
        if wanted <= 0:
            break
        try:
            clips.append(decode(paths[index], rate)[:100 * rate])
            wanted -= len(clips[-1])
            hashes[str(paths[index].relative_to(home))] = manifest.hash_of(paths[index])
        except Failure as failure:
            print(f"Skipped: {failure}", file=sys.stderr)
    return clips


def suits(pool: str, path: Path) -> bool:
    if "noise" in pool and LIKE_A_VOICE.intersection(re.split(r"[-_ ]", path.stem)):
        return False
    return pool != "wide noise" or rate_in(path) > RATE


def files_in(folder: Path) -> dict[str, list[Path]]:
    found = {
        pool: sorted(path for path in (folder / name).rglob(pattern)
                     if path.suffix.lower() in SUFFIXES and suits(pool, path))
        for pool, (name, pattern) in FOLDER_POOLS.items()
    }
    if not any(found.values()):
        raise Failure(f"{folder} holds no WAV, FLAC or Ogg file in speech/, voices/, noise/ or "
                      "rooms/")
    return found


def prepare(home: Path, folder: Path | None, with_packages: bool) -> None:
    """Writes each pool as one array of samples, the places where its clips begin, and audio.tsv."""
    if (home / "audio.tsv").exists():
        return
    home.mkdir(parents=True, exist_ok=True)
    pools: dict[str, list[np.ndarray]] = {}
    hashes: manifest.Hashes = {}
    for pool, paths in (files_in(folder) if folder else {}).items():
        print(f"Decoding {len(paths)} files of {pool}", flush=True)
        pools[pool] = [decode(path, rate_of(pool)) for path in paths]
        hashes |= {str(path.relative_to(folder or ".")): manifest.hash_of(path) for path in paths}
    for source in SOURCES if with_packages else []:
        print(f"Decoding {source.pool} from {source.package}", flush=True)
        pools.setdefault(source.pool, []).extend(clips_of(source, home / "packages", hashes))
    if not pools.get("speech") and not pools.get("phrases"):
        raise Failure("there is no speech to train on")
    for pool, clips in pools.items():
        clips = [clip / np.abs(clip).max() for clip in clips if len(clip) > 100 and clip.any()]
        if clips:
            np.save(home / f"{pool}.npy", np.round(np.concatenate(clips) * 32767).astype(np.int16))
            np.save(home / f"{pool}-starts.npy", np.cumsum([0] + [len(clip) for clip in clips]))
    manifest.write(hashes, home / "audio.tsv")


class Corpus:
    def __init__(self, home: Path, held_out: bool) -> None:
        pools = [path.name.removesuffix("-starts.npy") for path in home.glob("*-starts.npy")]
        self.samples = {pool: np.load(home / f"{pool}.npy", mmap_mode="r") for pool in pools}
        self.starts = {pool: np.load(home / f"{pool}-starts.npy") for pool in pools}
        self.clips, self.chances = {}, {}
        for pool, starts in self.starts.items():
            clips = np.arange(len(starts) - 1)
            own = clips[(clips % HELD_OUT == HELD_OUT - 1) == held_out]
            self.clips[pool] = own if len(own) else clips
            lengths = np.diff(starts)[self.clips[pool]].clip(max=LONGEST_COUNTED_S * rate_of(pool))
            self.chances[pool] = np.cumsum(lengths) / lengths.sum()

    def __contains__(self, pool: str) -> bool:
        return pool in self.samples

    def first_of(self, *pools: str) -> str:
        return next(pool for pool in pools if pool in self)

    def clip(self, pool: str, rng: np.random.Generator, most: int, cut: bool = False) -> np.ndarray:
        """At most so many samples. If it may be `cut`, it starts anywhere but near its end."""
        index = (self.clips[pool][self.chances[pool].searchsorted(rng.random())] if cut
                 else rng.choice(self.clips[pool]))
        begin, end = self.starts[pool][index:index + 2]
        begin += rng.integers(max(end - begin - most, (end - begin) // 2)) if cut else 0
        return np.asarray(self.samples[pool][begin:min(end, begin + most)] / np.float32(32767))
