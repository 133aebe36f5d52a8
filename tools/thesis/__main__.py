import sys
from contextlib import redirect_stdout

from ...models.support.errors import InputError
from ...scenarios.loading import parse_settings
from ..console import reporting
from . import causes, gateways, systems

TABLES = gateways.TABLES | systems.TABLES | causes.TABLES

if __name__ == "__main__":
    with reporting():
        name, *settings = sys.argv[1:] or [""]
        if name not in TABLES:
            raise InputError(f"name a table: {', '.join(TABLES)}")
        with redirect_stdout(sys.__stdout__):
            TABLES[name](parse_settings(settings))
