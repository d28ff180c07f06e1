"""Recursion on an explicit stack, because chains of gates can be long.

A recursive function is written as a generator that yields each call and is sent its result: a trampoline.
"""

from collections.abc import Generator
from typing import Any, TypeVar

Result = TypeVar("Result")

# A computation that yields those it needs, is sent their results, and returns its own.
Steps = Generator[Generator[Any, Any, Any], Any, Result]


def run(steps: Steps[Result]) -> Result:
    """Drive a computation and all that it yields to the end, and return its result."""
    stack: list[Steps[Any]] = [steps]
    value: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(value))
            value = None
        except StopIteration as finished:
            stack.pop()
            value = finished.value
    return value  # type: ignore[no-any-return]
