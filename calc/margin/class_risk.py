"""What SPAN and the cash market each say of one class, before credits between classes."""

from typing import NamedTuple

from calc.compiled import compiled


class ClassRisk(NamedTuple):
    risk: float
    floor: float
    """What no credit may take the risk below."""
    surcharge: float
    net: float
    """The net position that credits are formed on."""
    risk_per_net: float
    offset: float
    """Summed over the account's classes before it counts."""


class ClassRange(NamedTuple):
    """What is certain, however the open orders fill."""

    least_spread_charge: float
    most_spread_charge: float
    lowest_net: float
    highest_net: float
    least_risk_per_net: float


@compiled
def charge_of(risk: ClassRisk, credit: float) -> float:
    return max(risk.risk - credit, risk.floor) + risk.surcharge
