"""Acoustic echo cancellation, noise suppression and gain control.

    canceller = mpfkf.Canceller(16000, noise_suppression=True)
    clean = canceller.process(played, microphone)
"""

from ._canceller import Canceller
from ._library import library as _loaded

__all__ = ["Canceller"]
__version__: str = _loaded.mpfkf_version().decode()
