"""Tables for kernels: NumPy arrays of records, whose fields are declared in a class.

A kernel reads a field of one row as `beams[index].satellite`. Python reads a whole column as `beams["satellite"]`.
"""

from collections.abc import Callable, Iterator
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    NamedTuple,
    Protocol,
    Self,
    TypeVar,
    get_args,
    get_origin,
    overload,
)

import numpy as np
from numpy.typing import NDArray

from .kernels import inline_kernel

RowType = TypeVar("RowType", covariant=True)
AnyRow = TypeVar("AnyRow", bound="Row")


class Table(Protocol[RowType]):
    """Tells the type checker which fields the rows of an array have."""

    @property
    def dtype(self) -> np.dtype[Any]: ...
    @property
    def size(self) -> int: ...
    @property
    def nbytes(self) -> int: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[RowType]: ...
    def __array__(self) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, row: int | np.integer[Any], /) -> RowType: ...
    @overload
    def __getitem__(self, column: str, /) -> Any: ...
    @overload
    def __getitem__(self, rows: slice | NDArray[Any], /) -> Self: ...
    def __setitem__(self, where: Any, value: Any, /) -> None: ...
    def take(self, rows: NDArray[Any], /) -> Self: ...
    def put(self, rows: NDArray[Any], values: Any, /) -> None: ...
    def compress(self, kept: NDArray[Any], /) -> Self: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...


class Row:
    """Subclass it with one annotated attribute for each field. An attribute's value is the field's first value.

    A field is an `int`, a `float`, a `bool` or another `Row`. Any other NumPy type is given as `Annotated[T, dtype]`.
    """

    dtype: ClassVar[np.dtype[Any]] = np.dtype([])
    _blank: ClassVar[NDArray[Any]]

    def __init_subclass__(cls) -> None:
        fields = [(name, cls.dtype[name]) for name in cls.dtype.names or ()]
        fields += [(name, _dtype_of(kind)) for name, kind in vars(cls).get("__annotations__", {}).items()]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))
        cls._blank = np.zeros(1, cls.dtype)
        for name, _ in fields:
            cls._blank[name] = _first_value(cls, name)

    @classmethod
    def table(cls, count: int, **columns: Any) -> Table[Self]:
        """Returns so many rows. The fields that are not given have their first values."""
        rows: Any = cls._blank.repeat(count)
        for name in columns:
            rows[name] = columns[name]
        return rows  # type: ignore[no-any-return]

    @classmethod
    def after(cls, rows: Table[Self], count: int) -> Table[Self]:
        """Returns a new table with these rows, and then so many more."""
        longer: Any = np.frombuffer(bytearray(rows) + bytes(cls._blank.data) * count, cls.dtype)
        return longer  # type: ignore[no-any-return]

    @classmethod
    def from_tuples(cls, rows: list[tuple[Any, ...]]) -> Table[Self]:
        return np.array(rows, cls.dtype)  # type: ignore[return-value]


def _dtype_of(kind: Any) -> Any:
    if get_origin(kind) is Annotated:
        return get_args(kind)[1]
    if issubclass(kind, Row):
        return kind.dtype
    return {int: np.int64, float: np.float64, bool: np.bool_}[kind]


def _first_value(row: type[Row], name: str) -> Any:
    kind = next(each.__annotations__[name] for each in row.__mro__ if name in vars(each).get("__annotations__", {}))
    if isinstance(kind, type) and issubclass(kind, Row):
        return kind._blank
    return getattr(row, name, 0)


def copy_of(table: Table[RowType]) -> Table[RowType]:
    """Returns a copy. NumPy's own `copy` and `concatenate` go field by field, which is many times slower."""
    rows: Any = np.frombuffer(bytearray(table), table.dtype)
    return rows  # type: ignore[no-any-return]


def joined(*tables: Table[RowType]) -> Table[RowType]:
    """Returns a new table with the rows of all these, in order."""
    rows: Any = np.frombuffer(bytearray().join(tables), tables[0].dtype)
    return rows  # type: ignore[no-any-return]


class Log(NamedTuple, Generic[RowType]):
    """A table that kernels add rows to. If it runs out of room it goes on counting, and its last row is overwritten."""

    rows: Table[RowType]
    added: NDArray[np.int64]
    """Its one element counts them."""


@inline_kernel
def append(log: Log[RowType]) -> RowType:
    """Returns the next row to fill in."""
    log.added[0] += 1
    return log.rows[min(log.added[0], len(log.rows)) - 1]


def logged(row_type: type[AnyRow], room: int, fill: Callable[[Log[AnyRow]], object]) -> Table[AnyRow]:
    """Returns the rows that `fill` adds to a log. If they need more `room` than was guessed, it is called again."""
    while True:
        log = Log(row_type.table(room + 1), np.array([0]))
        fill(log)
        if log.added[0] <= room:
            return log.rows[: log.added[0]]
        room = 2 * log.added[0]
