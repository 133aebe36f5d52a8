"""Objects that cannot be changed once they are made, and so are safe to hand to a policy.

The simulator and the policies share their arrays, to save copying them. These classes make a policy's slip, such as
sorting in place, raise an error instead of changing the run. They are no defence against code that means harm.
"""

from collections.abc import Callable, Mapping
from dataclasses import FrozenInstanceError, dataclass
from functools import wraps
from typing import Any, Generic, Self, TypeVar

from .arrays import frozen

Value = TypeVar("Value")

UNSEALED = "_unsealed"
"""The attribute that an object has only while its `__init__` runs."""


def _sealing(init: Callable[..., None]) -> Callable[..., None]:
    @wraps(init)
    def init_and_seal(self: "Immutable", *args: Any, **kwargs: Any) -> None:
        attributes = self.__dict__
        outermost = UNSEALED not in attributes
        attributes[UNSEALED] = True
        init(self, *args, **kwargs)
        if outermost:
            del attributes[UNSEALED]
            self._keep(**attributes)

    return init_and_seal


class Immutable:
    """When `__init__` returns, every attribute is `frozen`, and assignment and deletion are refused.

    The same holds after pickling. A deep copy is the object itself, so a subclass that holds something that changes
    must define its own `__deepcopy__`.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls):
            cls.__init__ = _sealing(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: object) -> None:
        if UNSEALED not in self.__dict__:
            raise FrozenInstanceError(f"cannot assign to {name!r}: {type(self).__name__} is read-only")
        self.__dict__[name] = value

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete {name!r}: {type(self).__name__} is read-only")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._keep(**state)

    def _keep(self, **attributes: Any) -> None:
        """Sets attributes in spite of the seal. A subclass may use this for its caches."""
        self.__dict__.update(zip(attributes, frozen((*attributes.values(),)), strict=True))


@dataclass(frozen=True, eq=False)
class Record(Immutable):
    """The base of immutable dataclasses, most of which hold one array for each field."""

    def __post_init__(self) -> None:
        values = (*self.__dict__.values(),)
        if frozen(values) is not values:
            self._keep(**self.__dict__)


class lazy(Generic[Value]):
    """A property of an `Immutable` that is worked out when it is first read, and is then frozen and kept.

    Two threads may both work it out, so it must be a plain function of the object.
    """

    def __init__(self, method: Callable[[Any], Value]) -> None:
        self._method = method
        self.__doc__ = method.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self._method.__name__] = frozen(self._method(owner))
        return value


class lazy_view(lazy[Value]):
    """For a value that only gathers arrays which are frozen already."""

    def __get__(self, owner: Any, kind: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self._method.__name__] = self._method(owner)
        return value


class Recent(Immutable, Generic[Value]):
    """The last few results of some work, for whoever asks next. What it holds must never change an answer."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.results: tuple[Value, ...] = ()
        """The latest comes first."""

    def add(self, result: Value) -> Value:
        """Returns the result, frozen."""
        result = frozen(result)
        self.__dict__["results"] = (result, *self.results[: self._most - 1])
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, (self._most,)
