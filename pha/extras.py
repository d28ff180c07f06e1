"""Optional dependencies."""

from importlib import import_module

from pha.errors import InputError


def require(module: str, extra: str, purpose: str) -> None:
    """Import a module of an extra, or say how to install it. `purpose` is plural: "plots"."""
    try:
        import_module(module)
    except ImportError:
        install = f'In a clone of pha, run: pip install ".[{extra}]"'
        raise InputError(f"{purpose} need {module}, which is not installed. {install}") from None
