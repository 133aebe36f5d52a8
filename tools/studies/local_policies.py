"""Policy classes that only this process knows: those of a script, a notebook or a function.

Another process could get such a class only by running the user's script again, so its runs are done here.
"""

import sys
from itertools import count
from types import ModuleType

from ...scenarios import Scenario
from ...scenarios.loading import POLICY_KEYS, value_of

HOLDER = "__local__"
"""The module in which a scenario finds the classes that their own module does not hold."""


def name_of(kind: type) -> str:
    """The name by which a scenario can choose the class."""
    if getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind:
        return f"{kind.__module__}:{kind.__name__}"
    held = vars(sys.modules.setdefault(HOLDER, ModuleType(HOLDER)))
    names = (f"{kind.__name__}_{number}" if number > 1 else kind.__name__ for number in count(1))
    return f"{HOLDER}:{next(name for name in names if held.setdefault(name, kind) is kind)}"


def has_local_policy(scenario: Scenario) -> bool:
    modules = ((value_of(scenario, key) or "").rpartition(":")[0] for key in POLICY_KEYS)
    return any(
        name == "__main__" or (name in sys.modules and not getattr(sys.modules[name], "__file__", None))
        for name in modules
    )
