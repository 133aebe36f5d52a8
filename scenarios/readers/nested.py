"""JSON and XML, within the limit on nesting."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...models.support.errors import InputError
from ..limits import MOST_NESTING


def too_deep(path: Path | str) -> InputError:
    return InputError(f"{path}: nested more than {MOST_NESTING} deep, which is past the limit")


def parse_json(path: Path, text: str) -> Any:
    """One document, or one on each line."""
    try:
        try:
            document = json.loads(text)
        except ValueError as error:
            try:
                document = [json.loads(line) for line in text.splitlines() if line.strip()]
            except ValueError:
                raise InputError(f"{path}: not valid JSON: {error}") from None
    except RecursionError:
        raise too_deep(path) from None
    check_depth(path, document)
    return document


def refuse_entities(path: Path, text: str) -> None:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which are not expanded; save it without its DOCTYPE")


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    """With the namespaces taken off the tags."""
    refuse_entities(path, text)
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    check_depth(path, root, list)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _members(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()


def check_depth(path: Path | str, root: Any, children: Callable[[Any], Iterable[Any]] = _members) -> None:
    level = [root]
    for _ in range(MOST_NESTING + 1):
        level = [child for each in level for child in children(each)]
    if level:
        raise too_deep(path)
