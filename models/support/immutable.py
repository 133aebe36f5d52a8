"""Objects that cannot be changed once they are made, and so are safe to hand to a policy.

The simulator and the policies share their arrays, to save copying them. These classes make a policy's slip, such as
sorting in place, raise an error instead of changing the run. They are no defence against code that means harm.
"""

from collections.abc import Callable, Mapping
from dataclasses import FrozenInstanceError, dataclass
from functools import cached_property, wraps
from typing import Any, Self

from .arrays import frozen

UNSEALED = "_unsealed"
"""The attribute that an object has only while its `__init__` runs."""


class Immutable:
    """When `__init__` returns, every attribute is `frozen`, and assignment and deletion are refused.

    Cached properties are frozen as they are worked out. The same holds after pickling, and a deep copy is the object
    itself, so a subclass that holds something that changes must define its own `__deepcopy__`.
    """

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            if name == "__init__":
                setattr(cls, name, _sealing(member))
            elif isinstance(member, cached_property):
                member.func = _freezing(member.func)

    def __setattr__(self, name: str, value: object) -> None:
        if UNSEALED not in vars(self):
            raise FrozenInstanceError(f"cannot assign to {name!r}: {type(self).__name__} is read-only")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete {name!r}: {type(self).__name__} is read-only")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._keep(**state)

    def _keep(self, **attributes: Any) -> None:
        """Set attributes in spite of the seal. A subclass may use this for its caches."""
        vars(self).update({name: frozen(value) for name, value in attributes.items()})


@dataclass(frozen=True, eq=False)
class Record(Immutable):
    """The base of immutable dataclasses, most of which hold one array for each field."""

    def __post_init__(self) -> None:
        self._keep(**vars(self))


def _sealing(init: Callable[..., None]) -> Callable[..., None]:
    @wraps(init)
    def init_and_seal(self: Immutable, *args: Any, **kwargs: Any) -> None:
        outermost = UNSEALED not in vars(self)
        vars(self)[UNSEALED] = True
        init(self, *args, **kwargs)
        if outermost:
            del vars(self)[UNSEALED]
            self._keep(**vars(self))

    return init_and_seal


def _freezing(method: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return wraps(method)(lambda self: frozen(method(self)))
