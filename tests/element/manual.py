"""The manual's launch lines, and what they need to run."""

import os
import re
from pathlib import Path

from support.tool import ROOT, plugin_file


def launch_lines(page: str, heading: str) -> list[str]:
    """The `sh` blocks under a heading of a page in docs/."""
    sections = (ROOT / "docs" / f"{page}.md").read_text().split("\n## ")
    section, = (text for text in sections if text.startswith(heading + "\n"))
    return re.findall(r"```sh\n(.*?)\n```", section, re.DOTALL)


def headings_with_launch_lines(page: str) -> set[str]:
    sections = (ROOT / "docs" / f"{page}.md").read_text().split("\n## ")
    return {text.partition("\n")[0] for text in sections if "```sh\n" in text}


def plugin_environment() -> dict[str, str]:
    """For a program that loads the plugin, which may have been built with AddressSanitizer."""
    environment = {name: value for name, value in os.environ.items()
                   if name not in ("GST_PLUGIN_PATH_1_0", "GST_REGISTRY_1_0")}
    environment["GST_PLUGIN_PATH"] = str(plugin_file().parent)
    environment["GST_REGISTRY"] = str(registry())
    environment["G_DEBUG"] = "fatal-criticals"
    if runtime := os.environ.get("MPFKF_PRELOAD"):
        environment["LD_PRELOAD"] = f"{runtime} libstdc++.so.6"
        environment["ASAN_OPTIONS"] = "detect_leaks=0"
    return environment


def registry() -> Path:
    return plugin_file().parents[1] / "tests/element/commands-registry.bin"
