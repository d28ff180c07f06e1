"""Fault trees and probabilistic logic by Probabilistic Horn Abduction."""

__version__ = "0.1.0"
