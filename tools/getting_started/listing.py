"""What `beamloop list` prints."""

import inspect
import json
import textwrap
from typing import Any, Literal, get_args, get_origin

from ...controllers.registry import BUNDLED
from .policy_copy import find_bundled
from .starting import available

INDENT, WIDTH = 22, 118


def everything() -> tuple[Any, str]:
    """As figures for JSON, and as text."""
    listing, sections = available(), []
    for title, names in listing.items():
        lines = [title]
        for name, about in names.items():
            lines.append(f"  {name:<{INDENT - 2}}{about}")
            if options := title in BUNDLED and options_of(BUNDLED[title][name]):
                defaults = ", ".join(f"{key}={_text(each['default'])}" for key, each in options.items())
                lines += textwrap.wrap(
                    f"options: {defaults}", WIDTH, initial_indent=" " * INDENT, subsequent_indent=" " * INDENT
                )
        sections.append("\n".join(lines))
    return listing, "\n\n".join([*sections, "`beamloop list POLICY` describes one policy."])


def one_policy(name: str) -> tuple[Any, str]:
    slot, kind = find_bundled(name)
    about, options = str(inspect.getdoc(kind)), options_of(kind)
    lines = [
        f"  {key:<{INDENT - 2}}{_text(each['default'])}"
        + f"  (one of {', '.join(each['choices'])})" * bool(each["choices"])
        for key, each in options.items()
    ]
    heading = f"Its options, which go in control.{slot}.options, and their defaults:" if lines else "It has no options."
    return {"slot": slot, "about": about, "options": options}, "\n".join([about, "", heading, *lines])


def options_of(kind: type) -> dict[str, dict[str, Any]]:
    return {
        each.name: {
            "default": each.default,
            "choices": get_args(each.annotation) * (get_origin(each.annotation) is Literal),
        }
        for each in inspect.signature(kind).parameters.values()
    }


def _text(default: Any) -> str:
    return "unset" if default is None else json.dumps(default)
