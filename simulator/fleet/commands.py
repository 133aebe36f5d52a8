"""What the ground tells the fleet."""

import math

from ...models.radio.spectrum import Allocation, same_channels
from ...models.support.arrays import NONE
from ...models.support.kernels import inline_kernel
from ...models.support.tables import Row

BY_NAME = 0
"""In place of a cluster: the beam is given its satellite, and follows no rule."""


class Order(Row):
    """The content of a command. Each type of message leaves the fields that it does not use at their first values."""

    satellite: int = NONE
    """For a beam that follows no rule, or for a gateway."""
    cluster: int = BY_NAME
    """That of a satellite, or the one within which a beam's rule on board chooses."""
    keeps: bool
    """Whether that rule keeps the beam on its satellite for as long as it may."""
    trigger: int = NONE
    """The trigger, among the fleet's, on which the beam leaves its satellite."""
    allocation: Allocation


class Command(Row):
    message_type: int
    target: int
    """The satellite, the beam or the gateway that it is about."""
    order: Order
    serial: int
    """It is greater for a newer command."""
    observed_s: float
    """When the observation was made that led to it."""
    due_s: float
    """When it is meant to take effect. One that arrives early waits on board."""
    effective_s: float = math.inf
    """When it did take effect."""
    following: int = NONE
    """Among the commands that take effect in one step, the next for the same satellite, beam or gateway."""


@inline_kernel
def same_order(one: Order, other: Order) -> bool:
    same_rule = one.cluster == other.cluster and one.keeps == other.keeps and one.trigger == other.trigger
    same_time = one.allocation.time_parts == other.allocation.time_parts
    return (
        one.satellite == other.satellite and same_rule and same_time and same_channels(one.allocation, other.allocation)
    )
