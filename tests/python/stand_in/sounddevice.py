"""As much of sounddevice as the example uses, on PulseAudio's programs. Debian does not have it."""

import contextlib
import fcntl
import mmap
import subprocess
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

SAMPLE_BYTES = 2


class PortAudioError(Exception):
    pass


@contextlib.contextmanager
def _device(program: str, rate: int, channels: int, dtype: str) -> Iterator[IO[bytes]]:
    if (channels, dtype) != (1, "int16"):
        raise PortAudioError("only 16-bit mono is simulated")
    with subprocess.Popen(
            [program, "--raw", "--format=s16le", f"--rate={rate}", "--channels=1",
             f"--latency-msec={20 if program == 'parec' else 100}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        pipe = process.stdout if program == "parec" else process.stdin
        assert pipe
        try:
            yield pipe
        finally:
            process.kill()


class _Reader:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe

    def read(self, frames: int) -> tuple[memoryview, bool]:
        return memoryview(self._pipe.read(SAMPLE_BYTES * frames)), False


@contextlib.contextmanager
def RawInputStream(samplerate: int, **form: Any) -> Iterator[_Reader]:
    with _device("parec", samplerate, **form) as pipe:
        yield _Reader(pipe)


@contextlib.contextmanager
def RawOutputStream(samplerate: int, blocksize: int, callback: Callable[..., None],
                    **form: Any) -> Iterator[None]:
    def feed() -> None:
        while not done.is_set():
            callback(memoryview(block := bytearray(SAMPLE_BYTES * blocksize)), blocksize, None, 0)
            pipe.write(block)
            pipe.flush()

    done = threading.Event()
    with _device("pacat", samplerate, **form) as pipe:
        # The smallest pipe, since it is part of the device's buffer.
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, mmap.PAGESIZE)
        feeder = threading.Thread(target=feed)
        feeder.start()
        try:
            yield
        finally:
            done.set()
            feeder.join()
