"""Immutable records.

Importing `dataclasses` takes as long as solving a small fault tree, and a named tuple could not
gain a field without breaking callers who unpack it.

A module that every run imports must not quote a field's whole type in a named tuple, nor a name inside a generic from
`typing`. Python compiles such a string, and its first call of `compile` costs a fifteenth of a small run.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self, dataclass_transform

# `new_tuple(Class, fields)` makes a named tuple in half the time of `Class(*fields)`, but has no defaults and no check.
new_tuple = tuple.__new__


@dataclass_transform(frozen_default=True)
class Record:
    """A value whose fields are its class's annotations, with class attributes as their defaults."""

    _fields: ClassVar[tuple[str, ...]] = ()
    _defaults: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        own = tuple(name for name in cls.__annotations__ if name not in cls._fields)
        cls._fields += own
        cls._defaults = {name: getattr(cls, name) for name in cls._fields if hasattr(cls, name)}

    def __init__(self, *values: Any, **named: Any) -> None:
        fields = self.__dict__
        fields.update(self._defaults)
        fields.update(zip(self._fields, values, strict=False), **named)
        if len(values) > len(self._fields) or fields.keys() != set(self._fields):
            raise TypeError(f"{type(self).__name__} has the fields {', '.join(self._fields)}")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return type(self)(**(self.as_dict() | changes))

    def as_dict(self) -> dict[str, Any]:
        """Return the fields by name."""
        return {name: self.__dict__[name] for name in self._fields}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; use replace()")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.as_dict().values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.as_dict().items())})"

    def _repr_html_(self) -> str | None:
        return Record._display(self)

    @staticmethod
    def _display(record: "Record") -> str | None:
        return None


def display_with(render: "Callable[[Record], str]") -> None:
    """Say how notebooks show a record. They ask the record itself, and the reports stand above it."""
    Record._display = staticmethod(render)  # type: ignore[assignment]
