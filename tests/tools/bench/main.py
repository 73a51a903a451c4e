"""Measures CPU time and memory beside SpeexDSP and WebRTC. docs/performance.md has the method."""

import argparse
import json
import platform
import re
from pathlib import Path

from support.tool import build_dir, execute, library_version, run_main
from tools.bench.meter import Meter
from tools.bench.sections import SECTIONS
from tools.common import headline, webrtc
from tools.common.report import Report

CALL_S = 20
ROUNDS = 5


def processor() -> str:
    """A virtual machine gives all generations one name, so the family is added."""
    fields = dict(re.findall(r"^(model name|cpu family|flags)\s*: (.*)",
                             Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    details = [platform.machine()]
    if "cpu family" in fields:
        details.append(f"family {fields['cpu family']}")
    details += [name for flag, name in (("avx2", "AVX2"), ("avx512_vnni", "AVX-512"))
                if flag in fields.get("flags", "").split()]
    return f"{fields.get('model name', 'an unnamed processor')} ({', '.join(details)})"


def machine() -> str:
    info = build_dir() / "meson-info"
    source = json.loads((info / "intro-targets.json").read_text())[0]["target_sources"][0]
    compiler = execute([*source["compiler"], "--version"]).splitlines()[0]
    options = {option["name"]: option["value"]
               for option in json.loads((info / "intro-buildoptions.json").read_text())}
    with_fftw = "#define MPFKF_FFTW" in (build_dir() / "src/engine/build_config.h").read_text()
    fft = f"FFTW {library_version('fftw3f')}" if with_fftw else "built-in"
    return (f"Measured on {processor()},\n"
            f"a {options['buildtype']} build by {compiler},\n"
            f"GStreamer {library_version('gstreamer-1.0')}, the FFT: {fft}, "
            f"SpeexDSP {library_version('speexdsp')}, {webrtc.version()}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION",
                        help=f"{', '.join(SECTIONS)} (default: the first)")
    parser.add_argument("--rounds", type=int, default=ROUNDS,
                        help="repeats, of which the fastest counts (default: %(default)s)")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--quick", action="store_true", help="calls of 2 s: rough figures")
    length.add_argument("--docs", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"there is no section '{name}'; there are {', '.join(SECTIONS)}")
    if arguments.rounds < 1:
        parser.error(f"--rounds is {arguments.rounds}, and must be at least 1")

    if arguments.docs:
        webrtc.require_aec3()
    report = Report(arguments.docs)
    report.text("performance.md", "machine", machine())
    meter = Meter(2 if arguments.quick else CALL_S, arguments.rounds)
    for name in arguments.sections or ["summary"]:
        shown = report if name in ("summary", "array", "recordings") else Report(to_docs=False)
        shown.text("performance.md", name, SECTIONS[name](meter))
    if arguments.docs:
        headline.write()


if __name__ == "__main__":
    run_main(main)
