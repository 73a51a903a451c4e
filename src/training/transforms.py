"""Many short real transforms by FFTW. With SciPy's, they take half of a simulated call's time."""

import ctypes
from functools import cache

import numpy as np

FFTW = ctypes.CDLL("libfftw3f.so.3")
ESTIMATE = 1 << 6


class Plan:
    """Transforms a few rows at a time, between arrays of its own."""
    def __init__(self, size: int, inverse: bool) -> None:
        rows = max(1, 32768 // size)
        ends = [np.zeros((rows, size), np.float32), np.zeros((rows, size // 2 + 1), np.complex64)]
        self.source, self.target = reversed(ends) if inverse else ends
        make = FFTW.fftwf_plan_many_dft_c2r if inverse else FFTW.fftwf_plan_many_dft_r2c
        make.restype = ctypes.c_void_p
        arrays = [
            argument for end in (self.source, self.target)
            for argument in (ctypes.c_void_p(end.ctypes.data), None, 1, end.shape[1])
        ]
        self.handle = ctypes.c_void_p(
            make(1, ctypes.byref(ctypes.c_int(size)), rows, *arrays, ESTIMATE))

    def run(self, rows: np.ndarray) -> np.ndarray:
        rows = rows[:, :self.source.shape[1]]
        result = np.empty((len(rows), self.target.shape[1]), self.target.dtype)
        for first in range(0, len(rows), len(self.source)):
            some = rows[first:first + len(self.source)]
            self.source[:len(some), :some.shape[1]] = some
            self.source[:, some.shape[1]:] = self.source[len(some):] = 0
            FFTW.fftwf_execute(self.handle)
            result[first:first + len(some)] = self.target[:len(some)]
        return result


plan_for = cache(Plan)


def rfft(rows: np.ndarray, size: int) -> np.ndarray:
    """This and its inverse are NumPy's functions of these names, in single precision."""
    return plan_for(size, False).run(rows)


def irfft(rows: np.ndarray, size: int) -> np.ndarray:
    samples = plan_for(size, True).run(rows)
    samples *= np.float32(1 / size)
    return samples
