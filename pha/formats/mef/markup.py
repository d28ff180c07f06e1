"""Names and text that are valid in an Open-PSA file."""

import re
from pyexpat import ExpatError, ParserCreate

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


class Identifiers:
    """Gives each thing a distinct name that the schema allows: `d(1,2)` becomes `d-1-2`."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._suffixes: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        """Return the nearest allowed name that is still free, and reserve it."""
        letters = "".join(c if c.isascii() or _is_name(f"a{c}") else "_" for c in wanted)
        stem = re.sub(r"[^\w\x80-\U0010ffff]+", "-", letters).strip("-")
        name = stem = stem if _is_name(stem) else f"_{stem}"
        while name in self._taken:
            self._suffixes[stem] = self._suffixes.get(stem, 1) + 1
            name = f"{stem}_{self._suffixes[stem]}"
        self._taken.add(name)
        return name


def _is_name(text: str) -> bool:
    if text.isascii():
        return text[:1].isalpha() or text[:1] == "_"
    try:
        ParserCreate("utf-8").Parse(f"<{text}/>".encode(errors="replace"), True)
    except ExpatError:
        return False
    return True


def label(text: str) -> str:
    """A <label>, or nothing if there is nothing to say."""
    shown = "".join(c if c.isprintable() else " " for c in text).strip()
    return f"<label>{shown.translate(_ESCAPES)}</label>" if shown else ""


def element(tag: str, *children: str) -> str:
    """Wrap children, which are markup already, in a tag without attributes."""
    return f"<{tag}>{''.join(children)}</{tag}>"


def number(value: float) -> str:
    """Write a <float> that reads back to the same bits."""
    return f'<float value="{float(value)!r}"/>'
