from __future__ import annotations

import ctypes
import itertools
import os
import threading
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, Union, overload

from . import _path_file
from ._audio import Samples
from ._library import SIZE_MAX, Setting, failure, library, name_of, whole, words

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Bytes = Union[bytes, bytearray, memoryview]
    Audio = Union[Bytes, NDArray[np.int16], NDArray[np.float32]]
    Sample = TypeVar("Sample", np.int16, np.float32)


class _Format(NamedTuple):
    rate: int
    channels: int
    reference_rate: int
    reference_channels: int


def _format(rate: int, channels: int, reference_rate: int | None,
            reference_channels: int | None) -> _Format:
    return _Format(*map(whole, _Format._fields, (
        rate, channels, rate if reference_rate is None else reference_rate,
        channels if reference_channels is None else reference_channels)))


class _Handle:
    """The library's canceller. Each group of its calls has a lock, so that playback and capture do
    not wait for each other. Whoever takes several, takes them in this order."""

    def __init__(self, shape: _Format, settings: bytes) -> None:
        self.capturing = threading.Lock()
        self.playing = threading.Lock()
        self.controlling = threading.Lock()
        self._pointer = library.mpfkf_create(*shape, settings)
        if self._pointer is None:
            raise failure()
        self.note_format(shape)

    def note_format(self, shape: _Format) -> None:
        channels = ctypes.c_double()
        self.call("get", b"out-channels", ctypes.byref(channels))
        self.format, self.out_channels = shape, int(channels.value)

    def call(self, name: str, *arguments: Any) -> Any:
        """The caller holds one of the locks."""
        if self._pointer is None:
            raise ValueError("the canceller is closed")
        result = getattr(library, "mpfkf_" + name)(self._pointer, *arguments)
        if isinstance(result, int) and result < 0:
            raise failure()
        return result

    def control(self, name: str, *arguments: Any) -> Any:
        with self.controlling:
            return self.call(name, *arguments)

    def close(self) -> None:
        with self.capturing, self.playing, self.controlling:
            pointer, self._pointer = self._pointer, None
            library.mpfkf_destroy(pointer)


class Canceller:
    """Removes from a microphone the echo of what a loudspeaker plays, which is the reference.

    The reference has the microphone's rate and channels, unless it is given its own. The settings
    are those of the C library, with underscores, such as `noise_suppression=True`.

    Audio is `bytes` of interleaved 16-bit samples, or a NumPy array of int16 or float32 that is
    flat or has the shape (frames, channels). Bad input raises ValueError, and changes nothing. Any
    thread may make any call.
    """

    def __init__(self, rate: int, channels: int = 1, *, reference_rate: int | None = None,
                 reference_channels: int | None = None, **settings: Setting) -> None:
        self._handle = _Handle(_format(rate, channels, reference_rate, reference_channels),
                               words(settings))
        weakref.finalize(self, self._handle.close)

    @overload
    def process(self, played: Audio | None, microphone: NDArray[Sample]) -> NDArray[Sample]: ...

    @overload
    def process(self, played: Audio | None, microphone: Bytes) -> bytes: ...

    def process(self, played: Audio | None, microphone: Any) -> Any:
        """Takes as many frames of both ends, and returns the microphone without the echo, later by
        the statistic `latency`. None stands for silence. With `beamforming=True` the result has
        one channel."""
        handle = self._handle
        with handle.capturing:
            near = Samples("microphone", microphone, handle.format.channels)
            far = None if played is None else Samples("played", played,
                                                      handle.format.reference_channels)
            if far and far.kind != near.kind:
                raise ValueError("played and microphone must both be 16-bit, or both be float32")
            if far and far.frames != near.frames:
                raise ValueError(f"played has {far.frames} frames, and microphone {near.frames}: "
                                 "use playback() and capture() where they differ")
            handle.call("process_" + near.kind, far.address if far else None, near.address,
                        near.address, near.frames)
            return near.result(handle.out_channels)

    def playback(self, played: Audio) -> None:
        """Takes what is about to be played, at any pace: a period, or a whole sentence."""
        handle = self._handle
        with handle.playing:
            far = Samples("played", played, handle.format.reference_channels)
            handle.call("playback_" + far.kind, far.address, far.frames)

    @overload
    def capture(self, microphone: NDArray[Sample]) -> NDArray[Sample]: ...

    @overload
    def capture(self, microphone: Bytes) -> bytes: ...

    def capture(self, microphone: Any) -> Any:
        """Returns the microphone without the echo of what playback() took."""
        return self.process(None, microphone)

    def drop_playback(self, frames: int | None = None) -> None:
        """The last `frames` frames that playback() took will not be played. None stands for all
        that are not yet due."""
        count = SIZE_MAX if frames is None else whole("frames", frames)
        if count < 0:
            raise ValueError(f"frames is {frames}, and must not be negative")
        self._handle.control("drop_playback", count)

    def set(self, **settings: Setting) -> None:
        self._handle.control("set", words(settings))

    def set_format(self, rate: int, channels: int = 1, *, reference_rate: int | None = None,
                   reference_channels: int | None = None) -> None:
        """Goes on with other rates or channels, and keeps the settings and the room."""
        handle, shape = self._handle, _format(rate, channels, reference_rate, reference_channels)
        with handle.capturing, handle.playing:
            handle.call("set_format", *shape)
            handle.note_format(shape)

    def get(self, statistic: str) -> float:
        """Such as "erle" or "voice_probability". One that is true or false is 1 or 0."""
        value = ctypes.c_double()
        self._handle.control("get", name_of(statistic), ctypes.byref(value))
        return value.value

    @property
    def warning(self) -> str | None:
        """A sentence about a fault that the user can mend, while there is one."""
        text = self._handle.control("warning")
        return None if text is None else os.fsdecode(text)

    def reset(self) -> None:
        """Forgets the room, the delay and the drift."""
        self._handle.control("reset")

    def save_echo_path(self, file: str | os.PathLike[str]) -> None:
        """Saves the room that has been learnt. Do so while the statistic `converged` is 1."""
        handle, paths, start = self._handle, [], ctypes.c_int64()
        with handle.capturing:
            for pair in itertools.product(range(handle.format.channels),
                                          range(handle.format.reference_channels)):
                taps = (ctypes.c_float * handle.call("get_echo_path", *pair, None, 0, None))()
                count = handle.call("get_echo_path", *pair, taps, len(taps), ctypes.byref(start))
                paths.append(_path_file.EchoPath(*pair, handle.format.rate, start.value,
                                                 taps[:count]))
        _path_file.write(Path(file), paths)

    def load_echo_path(self, file: str | os.PathLike[str]) -> None:
        """Cancels with a saved room from the first word, at any rate. Channels that this canceller
        lacks are left out."""
        handle, paths = self._handle, _path_file.read(Path(file))
        with handle.capturing:
            for near, far, rate, start_ns, taps in paths:
                if near < handle.format.channels and far < handle.format.reference_channels:
                    handle.call("set_echo_path_at_rate", near, far,
                                (ctypes.c_float * len(taps))(*taps), len(taps), start_ns, rate)

    def close(self) -> None:
        """Frees the memory and completes a dump. Every later call but this raises ValueError."""
        self._handle.close()

    def __enter__(self) -> Canceller:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
