"""Fault trees and probabilistic logic by Probabilistic Horn Abduction."""

from pha.errors import InputError, LimitError, ModelWarning, PhaError
from pha.model import Model, load, loads
from pha.results import Probability

__version__ = "0.1.0"

__all__ = ["InputError", "LimitError", "Model", "ModelWarning", "PhaError", "Probability", "load", "loads"]
