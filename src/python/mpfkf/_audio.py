"""The caller's audio as the library takes it. NumPy is used only where the caller has used it."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

_KINDS = {"int16": "s16", "float32": "f32"}


class Samples:
    """A checked copy, which the library may overwrite, and which no other thread can change."""

    def __init__(self, name: str, audio: Any, channels: int) -> None:
        numpy = sys.modules.get("numpy")
        self._array = None
        if numpy is not None and isinstance(audio, numpy.ndarray):
            if audio.dtype.name not in _KINDS or not audio.dtype.isnative:
                raise ValueError(f"{name} is of {audio.dtype}, and must be of int16 or float32")
            if audio.ndim != 1 and audio.shape[1:] != (channels,):
                raise ValueError(f"{name} has the shape {audio.shape}, and must be flat or have "
                                 f"the shape (frames, {channels})")
            self._array = numpy.array(audio, order="C")
            self.kind = _KINDS[self._array.dtype.name]
            self.address = self._array.ctypes.data
            self.frames, rest = divmod(self._array.size, channels)
        else:
            data = _bytes_of(name, audio)
            self._buffer = ctypes.create_string_buffer(data, len(data))
            self.kind = _KINDS["int16"]
            self.address = ctypes.addressof(self._buffer)
            self.frames, rest = divmod(len(data), ctypes.sizeof(ctypes.c_int16) * channels)
        if rest:
            raise ValueError(f"{name} ends in the middle of a frame of {channels} channel(s)")

    def result(self, channels: int) -> Any:
        """As many frames of these channels, in the form in which the samples were given."""
        count = self.frames * channels
        if self._array is None:
            return self._buffer.raw[:count * ctypes.sizeof(ctypes.c_int16)]
        flat = self._array.reshape(-1)[:count]
        return flat if self._array.ndim == 1 else flat.reshape(self.frames, channels)


def _bytes_of(name: str, audio: Any) -> bytes:
    try:
        view = memoryview(audio)
    except TypeError:
        raise TypeError(f"{name} is a {type(audio).__name__}, and must be bytes of 16-bit samples "
                        "or a NumPy array") from None
    if view.format.lstrip("@=<") not in ("B", "b", "c", "h"):
        raise ValueError(f"{name} holds items of the format '{view.format}', and must hold bytes "
                         "or 16-bit samples")
    return view.tobytes()
