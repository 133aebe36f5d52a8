"""The speed of the Gymnasium environment: the case `agent` of `step_cost`. Give any KEY=VALUE settings."""

import sys

from .step_cost import main

if __name__ == "__main__":
    main(["agent", *sys.argv[1:]])
