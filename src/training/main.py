"""Trains the suppressor's network from nothing, and writes its weights into the source tree.

Run it again with the same options to resume. docs/suppressor.md says what it does.
"""

import argparse
import ctypes
import os
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def arguments() -> argparse.Namespace:
    build = Path(os.environ.get("MPFKF_BUILD_DIR", "build"))
    parser = argparse.ArgumentParser(prog="./run train", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path,
                        help="more audio, in speech/, noise/ and rooms/")
    parser.add_argument("--steps", type=int, default=50000, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--reuse", type=int, default=45, metavar="STEPS",
                        help="the steps between two batches of new calls (default: %(default)s)")
    parser.add_argument("--refine", type=Path, metavar="WEIGHTS",
                        help="go on from this weights.bin, with smaller steps")
    parser.add_argument("--stop-after", type=int, metavar="STEP",
                        help="stop there, to resume later")
    parser.add_argument("--no-packages", action="store_true", help="use the folder's audio alone")
    parser.add_argument("--work", type=Path, default=build / "training",
                        help="for audio, calls and checkpoints: 14 GB (default: %(default)s)")
    parser.add_argument("--output", type=Path, default=HERE.parent / "suppress",
                        help="for weights.bin and weights-check.bin (default: the source's)")
    parser.add_argument("--engine", type=Path, default=build / "src/training/features",
                        help=argparse.SUPPRESS)
    options = parser.parse_args()
    if min(options.steps, options.reuse) < 1:
        parser.error("--steps and --reuse must be at least 1")
    return options


def choose_blas() -> None:
    """Debian 12's OpenBLAS takes a newer processor for a Pentium 4, at a fifth of the speed."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    flags = Path("/proc/cpuinfo").read_text().split()
    if "avx2" in flags:
        os.environ.setdefault("OPENBLAS_CORETYPE", "SkylakeX" if "avx512bw" in flags else "Haswell")


def keep_freed_memory() -> None:
    """glibc gives large arrays back at once, and a third of the time then goes to page faults."""
    for name, parameter in {"TRIM_THRESHOLD": -1, "MMAP_THRESHOLD": -3}.items():
        os.environ[f"MALLOC_{name}_"] = str(1 << 30)  # For the processes that simulate.
        ctypes.CDLL(None).mallopt(parameter, 1 << 30)


def main() -> None:
    options = arguments()
    choose_blas()
    keep_freed_memory()
    import corpus
    from examples import Layout, Shards
    from trainer import Plan, Trainer

    sources = [
        options.folder and options.folder.resolve().name, not options.no_packages and "Debian"
    ]
    audio = " and ".join(filter(None, sources))
    shards = Shards(options.engine, options.work / "audio", options.work / "calls", options.seed,
                    max(1,
                        len(os.sched_getaffinity(0)) - 1))
    try:
        plan = Plan(options.seed, options.steps, options.reuse, audio,
                    options.refine and str(options.refine))
        trainer = Trainer(plan, Layout.of(options.engine), shards, options.work)
        corpus.prepare(options.work / "audio", options.folder, not options.no_packages)
        trainer.run(min(options.steps, options.stop_after or options.steps))
        if trainer.step == options.steps:
            trainer.export(options.output / "weights.bin", options.output / "weights-check.bin")
            print(f"Wrote {options.output / 'weights.bin'}. The next build compiles it in.")
    except corpus.Failure as failure:
        sys.exit(f"train: {failure}")
    except KeyboardInterrupt:
        sys.exit("train: interrupted. The same command resumes it.")
    finally:
        shards.close()


if __name__ == "__main__":
    main()
