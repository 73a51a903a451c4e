"""Which WebRTC library the peers are built with: AEC3 from version 1 on, else its forerunner."""

import json

from support.tool import ToolError, build_dir


def _dependency() -> dict[str, str]:
    found = json.loads((build_dir() / "meson-info/intro-dependencies.json").read_text())
    return next(each for each in found if each["name"].startswith("webrtc-audio-processing"))


def is_aec3() -> bool:
    return not _dependency()["version"].startswith("0.")


def name() -> str:
    """For a table's column."""
    return "WebRTC AEC3" if is_aec3() else "WebRTC"


def version() -> str:
    return f"webrtc-audio-processing {_dependency()['version']}"


def require_aec3() -> None:
    if not is_aec3():
        raise ToolError(f"the docs show WebRTC's AEC3, and this system's {version()} is older. "
                        "Run --docs on Debian 13 or later")
