"""Fault trees and probabilistic logic by Probabilistic Horn Abduction."""

from pha.errors import InputError, LimitError, ModelWarning, PhaError
from pha.learning import learn
from pha.model import Model, load, load_sweep, loads
from pha.results import Probability

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LimitError",
    "Model",
    "ModelWarning",
    "PhaError",
    "Probability",
    "learn",
    "load",
    "load_sweep",
    "loads",
]
