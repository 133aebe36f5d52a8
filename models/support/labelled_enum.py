"""Numbers that stand for names, such as those that a run file stores."""

from enum import EnumType, IntEnum
from typing import Any

import numba
from numba.extending import models, register_model, typeof_impl


class _CodeType(EnumType):
    """Lets numba tell these enumerations from others."""


class Code(IntEnum, metaclass=_CodeType):
    """In a kernel, a member is a plain integer. numba's own enumerations cannot share a variable with one."""

    def __init__(self, _: int) -> None:
        self.label = self.name.lower().replace("_", " ")


class _CompiledCode(numba.types.IntEnumClass):  # type: ignore[misc]
    @property
    def member_type(self) -> Any:
        return self.dtype


register_model(_CompiledCode)(models.OpaqueModel)
typeof_impl.register(_CodeType)(lambda code, _: _CompiledCode(code, numba.int64))
