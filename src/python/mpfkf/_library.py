"""The C library of mpfkf.h. ctypes releases the GIL for each of its calls."""

from __future__ import annotations

import ctypes
import numbers
import os
import sys
from collections.abc import Mapping
from ctypes import c_char_p, c_int, c_int64, c_size_t, c_void_p
from pathlib import Path
from typing import Any, Union

Setting = Union[bool, int, float, str, "os.PathLike[str]"]
SIZE_MAX = c_size_t(-1).value

_FORMAT = [c_int] * 4
_PATH = [c_void_p, c_int, c_int, c_void_p, c_size_t]
_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "version": (c_char_p, []),
    "error": (c_char_p, []),
    "create": (c_void_p, [*_FORMAT, c_char_p]),
    "destroy": (None, [c_void_p]),
    "set_format": (c_int, [c_void_p, *_FORMAT]),
    "process_s16": (c_int, [*[c_void_p] * 4, c_size_t]),
    "process_f32": (c_int, [*[c_void_p] * 4, c_size_t]),
    "playback_s16": (c_int, [c_void_p, c_void_p, c_size_t]),
    "playback_f32": (c_int, [c_void_p, c_void_p, c_size_t]),
    "drop_playback": (c_int, [c_void_p, c_size_t]),
    "set": (c_int, [c_void_p, c_char_p]),
    "get": (c_int, [c_void_p, c_char_p, c_void_p]),
    "warning": (c_char_p, [c_void_p]),
    "reset": (c_int, [c_void_p]),
    "get_echo_path": (c_int, [*_PATH, c_void_p]),
    "set_echo_path_at_rate": (c_int, [*_PATH, c_int64, c_int]),
}


def _load() -> ctypes.CDLL:
    """The wheel's own library, from where meson-python puts it, or else the system's."""
    # Some systems keep what is compiled apart from the package.
    folders = [Path(__file__).parents[1], *(Path(each) for each in sys.path if each)]
    own = (file for folder in folders for file in folder.glob(".mpfkf.mesonpy.libs/libmpfkf.*"))
    loaded = ctypes.CDLL(str(next(own, "libmpfkf.so.1")))
    for name, (result, arguments) in _FUNCTIONS.items():
        function = getattr(loaded, "mpfkf_" + name)
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()


def failure() -> ValueError:
    """Why this thread's last call failed."""
    return ValueError(library.mpfkf_error().decode(errors="replace"))


def whole(name: str, value: Any, bits: int = 32) -> int:
    """For a signed integer of C, which ctypes would silently cut to size."""
    if not isinstance(value, numbers.Real) or not abs(value) < 2 ** (bits - 1) or value % 1:
        raise ValueError(f"{name} is {value!r}, and must be a whole number of at most {bits} bits")
    return int(value // 1)


def name_of(keyword: str) -> bytes:
    """The library's name for a setting or a statistic."""
    if not (isinstance(keyword, str) and keyword.replace("-", "_").isidentifier()):
        raise ValueError(f"{keyword!r} is not the name of a setting or a statistic")
    return keyword.replace("_", "-").encode()


def words(settings: Mapping[str, Setting]) -> bytes:
    """The preset goes first, since it is what the others change."""
    result = []
    for keyword in sorted(settings, key=lambda each: each != "preset"):
        value = settings[keyword]
        if value is None or isinstance(value, bytes):
            raise ValueError(f"{keyword} is {value!r}, and must be a number, a bool or a string")
        text = os.fsencode(value if isinstance(value, os.PathLike) else str(value))
        if b"\0" in text:
            raise ValueError(f"{keyword} holds a null character")
        result.append(b'%s="%s"' % (name_of(keyword), text.replace(b'"', b'""')))
    return b" ".join(result)
