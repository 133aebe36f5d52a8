"""Numbers that a run file stores, and so never change."""

from enum import IntEnum


class Code(IntEnum):
    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")
