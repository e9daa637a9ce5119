"""The one table of the rules that every plan must keep. A scenario's goal adds its own."""

from uavcb.model.constraints import basic, radio, terrain
from uavcb.model.constraints.base import Constraint

CONSTRAINTS: list[Constraint] = [
    basic.INDICES,
    basic.ORDER,
    basic.SELECT,
    basic.WEIGHTS,
    radio.SHARES,
    radio.ARTIFICIAL_NOISE,
    radio.DIRECT_UPLINK,
    radio.MIN_POWER,
    radio.RATES,
    radio.SECRECY,
    radio.SYNC,
    radio.HORIZON,
    terrain.LINE_OF_SIGHT,
    basic.REGION,
    terrain.FLOOR,
    terrain.CEILING,
    terrain.CONTROL,
    basic.LEG_S,
    basic.SPEED,
    basic.BATTERY,
    basic.SEPARATION,
    basic.DOWNWASH,
    basic.FINITE,
]
