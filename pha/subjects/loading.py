"""Open model files, by their extension."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pha.errors import InputError, Location
from pha.formats.text import read_text
from pha.subjects.subject import Subject

if TYPE_CHECKING:
    from pha.trees.tree import FaultTree

THEORY_FORMATS = ("pha", "pl", "ail", "ailog", "cil")
FORMATS = ("pft", *THEORY_FORMATS, "xml", "dft", "bif")


def load_files(paths: Sequence[str], params: Mapping[str, float]) -> Subject:
    """Read a model from one file, or an Open-PSA model from several."""
    if not paths:
        raise InputError("no model file was given.")
    formats = [_checked(os.path.splitext(path)[1], path) for path in paths]
    if set(formats) == {"xml"}:
        from pha.formats.mef.reader import read_mef

        return _tree(read_mef(paths), params)
    if len(paths) > 1:
        raise InputError("only an Open-PSA model (.xml) can be split over several files.", Location(paths[1]))
    return load_text(read_text(paths[0]), formats[0], paths[0], params)


def load_text(text: str, format: str, file: str, params: Mapping[str, float]) -> Subject:
    """Read a model in the format that an extension stands for. `file` names it in errors."""
    format = _checked(format, file)
    if format == "pft":
        from pha.formats.pft.reader import read_pft

        return _tree(read_pft(text, file), params)
    if format == "xml":
        from pha.formats.mef.reader import read_mef_text

        return _tree(read_mef_text(text, file), params)
    if format == "dft":
        from pha.formats.galileo.reader import read_galileo

        return _tree(read_galileo(text, file), params)
    if format == "bif":
        from pha.formats.networks.bif.reader import read_bif
        from pha.subjects.network import NetworkSubject

        return with_settings(NetworkSubject(read_bif(text, file)), params)
    from pha.formats.theory.reader import read_theory
    from pha.subjects.theory import TheorySubject

    return with_settings(TheorySubject(read_theory(text, file)), params)


def with_settings(subject: Subject, params: Mapping[str, float]) -> Subject:
    """Override some params, which only a tree has."""
    if not params:
        return subject
    if (tree := subject.as_tree()) is None:
        raise InputError(f"'{next(iter(params))}' cannot be set: only fault trees have params.")
    return tree.with_params(params)


def _tree(tree: "FaultTree", params: Mapping[str, float]) -> Subject:
    from pha.subjects.tree import TreeSubject
    from pha.trees.validation import with_params

    return TreeSubject(with_params(tree, params))


def _checked(extension: str, file: str) -> str:
    format = extension.lower().removeprefix(".")
    if format not in FORMATS:
        known = ", ".join(f".{name}" for name in FORMATS)
        raise InputError(f"the extension does not say what kind of model this is. Use one of {known}.", Location(file))
    return format
