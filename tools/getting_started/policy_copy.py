"""The source of a bundled policy, rewritten so that it works as a user's own file."""

import ast
import inspect
import re
import sys
from collections import defaultdict
from importlib import import_module
from importlib.util import resolve_name
from types import ModuleType

from ...controllers.registry import BUNDLED
from ...models.support.errors import InputError, suggest

PUBLIC = "beamloop.controllers"
LONGEST_LINE = 120
RELATIVE_IMPORT = re.compile(r"^( *from )(\.[\w.]*)(?= import )", re.MULTILINE)
PRIVATE_WARNING = "# This policy imports private modules of beamloop, which may change in any release.\n"


def find_bundled(name: str) -> tuple[str, type]:
    """The slot and the class of a policy that is named as NAME or as SLOT.NAME."""
    full_names = {f"{slot}.{each}": (slot, kind) for slot, kinds in BUNDLED.items() for each, kind in kinds.items()}
    matches = [full for full in full_names if name in (full, full.partition(".")[2])]
    if len(matches) > 1:
        raise InputError(f'more than one slot has a policy "{name}"; write {" or ".join(matches)}')
    if not matches:
        known = full_names if "." in name else dict.fromkeys(each for kinds in BUNDLED.values() for each in kinds)
        raise InputError(f'"{name}" is not a bundled policy; {suggest(name, known)}')
    return full_names[matches[0]]


def standalone_source(kind: type) -> str:
    """One file that needs only the public API if the policy allows that, and otherwise one with absolute imports."""
    module = sys.modules[kind.__module__]
    if modules := _public_modules(module):
        return _joined(modules)
    return PRIVATE_WARNING + RELATIVE_IMPORT.sub(
        lambda found: found[1] + resolve_name(found[2], module.__package__), inspect.getsource(module)
    )


def _public_modules(module: ModuleType) -> list[ModuleType] | None:
    """The module and the neighbours that it imports, or None if any of them imports another part of beamloop."""
    modules = [module]
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and node.level:
            neighbours = node.level == 1 and _public_modules(import_module(f".{node.module}", module.__package__))
            if not neighbours:
                return None
            modules += neighbours
    return list(dict.fromkeys(modules))


def _joined(modules: list[ModuleType]) -> str:
    """The first module's docstring, all the imports, and then each module's code."""
    if len(modules) == 1:
        return inspect.getsource(modules[0])
    imports: list[ast.Import | ast.ImportFrom] = []
    parts: list[str] = []
    for module in modules:
        source = inspect.getsource(module)
        own = [node for node in ast.parse(source).body if isinstance(node, ast.Import | ast.ImportFrom)]
        imports += own
        code = "\n".join(source.splitlines()[own[-1].end_lineno :]).strip()
        heading = "".join(f"# {line}".rstrip() + "\n" for line in str(inspect.getdoc(module)).splitlines())
        parts.append(f"{heading}\n{code}" if parts else code)
    return f'"""{modules[0].__doc__}"""\n\n{_import_block(imports)}\n\n' + "\n\n\n".join(parts) + "\n"


def _import_block(imports: list[ast.Import | ast.ImportFrom]) -> str:
    """Each import once, in the usual three groups: the standard library, other libraries and beamloop."""
    names: dict[str, set[str]] = defaultdict(set)
    lines = {(node.names[0].name, ast.unparse(node)) for node in imports if isinstance(node, ast.Import)}
    for node in imports:
        if isinstance(node, ast.ImportFrom) and not node.level:
            names[str(node.module)] |= set(map(ast.unparse, node.names))
    for module, imported in names.items():
        in_order = sorted(imported, key=lambda name: (not name.isupper(), name))
        line = f"from {module} import {', '.join(in_order)}"
        if len(line) > LONGEST_LINE:
            line = f"from {module} import (\n" + "".join(f"    {name},\n" for name in in_order) + ")"
        lines.add((module, line))
    groups: dict[tuple[bool, bool], list[str]] = defaultdict(list)
    for module, line in sorted(lines):
        groups[module.partition(".")[0] not in sys.stdlib_module_names, module == PUBLIC].append(line)
    return "\n\n".join("\n".join(groups[key]) for key in sorted(groups))
