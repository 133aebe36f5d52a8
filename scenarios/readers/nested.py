"""JSON and XML, within the limit on nesting."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...models.support.errors import InputError
from ..limits import MOST_NESTING, MOST_NODES
from .text import lines_of

AGAIN = "\0again"


def too_deep(path: Path | str) -> InputError:
    return InputError(f"{path}: nested more than {MOST_NESTING} deep, which is past the limit")


def parse_json(path: Path, text: str) -> Any:
    """One document, or one on each line. Of a key that repeats, every value is kept: see `keyed`."""
    _check_count(path, text.count("{") + text.count("["), text.count(","))
    parse = json.JSONDecoder(object_pairs_hook=keyed).decode
    try:
        try:
            document = parse(text)
        except ValueError as error:
            try:
                document = [parse(line) for line in lines_of(text) if line.strip()]
            except ValueError:
                raise InputError(f"{path}: not valid JSON: {error}") from None
    except RecursionError:
        raise too_deep(path) from None
    check_depth(path, document)
    return document


def keyed(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    """A mapping that overwrites nothing: a key with a second value gets a mark, which `unmarked` takes off."""
    if len(mapping := dict(pairs)) < len(pairs):
        mapping = {}
        for number, (key, value) in enumerate(pairs):
            differs = key in mapping and (mapping[key] != value or isinstance(value, dict))
            mapping[f"{key}{AGAIN}{number}" if differs else key] = value
    return mapping


def unmarked(key: str) -> str:
    return re.sub(rf"{AGAIN}\d+", "", key) if AGAIN in key else key


def _check_count(path: Path, containers: int, values: int = 0) -> None:
    """Before parsing, since a parsed document takes many times the memory of its text."""
    if containers > MOST_NODES or values > 4 * MOST_NODES:
        raise InputError(f"{path}: has over {MOST_NODES:,} objects, lists or elements, which is past the limit")


def refuse_entities(path: Path, text: str) -> None:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which are not expanded; save it without its DOCTYPE")


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    """With the namespaces taken off the tags."""
    refuse_entities(path, text)
    _check_count(path, text.count("<") - text.count("</"))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    check_depth(path, root, list)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def tree_of(root: ElementTree.Element) -> dict[str, Any]:
    """XML as JSON would hold it. A tag that repeats under one parent makes a list under every such parent."""
    repeats = {
        (parent.tag, tag)
        for parent in root.iter()
        if len(parent) > 1
        for tag, count in Counter(child.tag for child in parent).items()
        if count > 1
    }

    def converted(element: ElementTree.Element) -> Any:
        if not (len(element) or element.attrib):
            return element.text
        children = defaultdict(list)
        for child in element:
            children[child.tag].append(converted(child))
        pairs: list[tuple[str, Any]] = [(key.rpartition("}")[2], value) for key, value in element.attrib.items()]
        for tag, each in children.items():
            listed = (element.tag, tag) in repeats and (len(each) > 1 or isinstance(each[0], dict))
            pairs.append((tag, each if listed else each[0]))
        return keyed(pairs + ([("", element.text)] if (element.text or "").strip() else []))

    return tree if isinstance(tree := converted(root), dict) else {}


def _members(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()


def check_depth(path: Path | str, root: Any, children: Callable[[Any], Iterable[Any]] = _members) -> None:
    level = [root]
    for _ in range(MOST_NESTING + 1):
        level = [child for each in level for child in children(each)]
    if level:
        raise too_deep(path)
