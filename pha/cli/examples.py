"""The example models that come with pha."""

from pathlib import Path

from pha.errors import InputError, suggestion
from pha.formats.text import read_text

_PACKAGE = Path(__file__).resolve().parent.parent


def example_files() -> dict[str, Path]:
    """Return the examples by their file names."""
    # A wheel holds them inside the package; an editable install leaves them beside it.
    folder = next(path for path in (_PACKAGE / "theories", _PACKAGE.parent / "theories") if path.is_dir())
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}


def example_text(name: str) -> str:
    """Find an example by its file name. The extension can be left out, and then a fault tree comes first."""
    files = example_files()
    by_stem = {path.stem: path for path in sorted(files.values(), key=lambda path: path.suffix == ".pft")}
    if path := files.get(name) or by_stem.get(name):
        return read_text(str(path))
    raise InputError(f"there is no example '{name}'.{suggestion(name, by_stem)} `pha example` lists them.")
