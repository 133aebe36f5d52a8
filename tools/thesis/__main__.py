import sys

from ...models.errors import InputError
from ...scenarios.loading import parse_settings
from ..console import reporting
from . import gateways

TABLES = gateways.TABLES

if __name__ == "__main__":
    with reporting():
        name, *settings = sys.argv[1:] or [""]
        if name not in TABLES:
            raise InputError(f"name a table: {', '.join(TABLES)}")
        overrides = parse_settings(settings)
    TABLES[name](overrides)
