"""The templates, and the two steps that keep a user's text only text: spelling out and escaping."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from beliefmesh.wording import showable


def render(template: str, package: str = "beliefmesh.report", **values: Any) -> str:
    return _environment(package).get_template(template).render(**values)


@cache
def _environment(package: str) -> Environment:
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        finalize=_finalize,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _finalize(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    return showable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
