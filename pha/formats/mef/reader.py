"""Read Open-PSA MEF into a fault tree."""

import os
from collections.abc import Iterator, Sequence

from pha.errors import InputError, Location
from pha.formats.mef.definitions import Reading
from pha.formats.mef.document import Element, parse, read_xml
from pha.formats.text import PausedCollection
from pha.trees.tree import FaultTree

_LONG = 60_000  # characters, from which the shortcuts save more time than their patterns take to compile


def read_mef(paths: Sequence[str]) -> FaultTree:
    """Read the files of one model."""
    included: list[str] = []
    with PausedCollection():
        text = read_xml(paths[0])
        if len(paths) == 1 and (tree := _by_shortcuts(text, paths[0])):
            return tree
        tree = Reading(list(_files(paths, text, included))).tree(paths[0])
    return tree.replace(included=tuple(dict.fromkeys(included))) if included else tree


def read_mef_text(text: str, file: str) -> FaultTree:
    """Read a model that is one text and includes no file."""
    with PausedCollection():
        if tree := _by_shortcuts(text, file):
            return tree
        root, includes = parse(text, file)
        if includes:
            raise InputError("text has no folder to include files from. Load the model from a file.", Location(file))
        return Reading([root]).tree(file)


def _by_shortcuts(text: str, file: str) -> FaultTree | None:
    if len(text) < _LONG:
        return None
    from pha.formats.mef.shortcuts import read_quickly

    return read_quickly(text, file)


def _files(paths: Sequence[str], first_text: str, included: list[str]) -> Iterator[Element]:
    seen: set[str] = set()
    for path in paths:
        if os.path.abspath(path) in seen:
            raise InputError("this file is named twice.", Location(path))
        root, includes = parse(read_xml(path) if seen else first_text, path)
        seen.add(os.path.abspath(path))
        if includes:
            from pha.formats.mef.includes import Inclusion

            (inclusion := Inclusion(path)).expand(root)
            included += inclusion.files
        yield root
