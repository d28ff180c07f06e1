"""The templates, and what they may call. Everything that they print is escaped."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pha.report.html import charts
from pha.report.html.layout import pill_width
from pha.report.numbers import count, number, status_of, value_of
from pha.report.terminal import cell_text, is_text, printable


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("pha.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"number": number, "count": count, "cell": cell_text, "value": value_of, "status": status_of}
    environment.filters["pill_width"] = pill_width
    environment.globals |= {"is_text": is_text, "frame": charts}
    return environment


def render(template: str, **values: Any) -> str:
    """Fill in the template that has this file name."""
    return _environment().get_template(template).render(values)
