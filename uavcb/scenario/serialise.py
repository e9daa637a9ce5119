"""A resolved scenario as the text of a file."""

import tomli_w

from uavcb.scenario.checks.radio import RAY_KEYS
from uavcb.scenario.given import Given, with_given
from uavcb.scenario.parsing.converter import unstructure
from uavcb.scenario.parsing.text import Document, parse_toml
from uavcb.scenario.resolve import resolve
from uavcb.scenario.schema import FORMAT, Scenario, UserFunctions
from uavcb.scenario.site_defaults import GPS_SEPARATION_M, gives_hold
from uavcb.scenario.types import STORED


def to_document(scenario: Scenario) -> Document:
    """The resolved scenario as plain tables."""
    table: Document = unstructure(scenario)
    for points in (*table["clusters"], table["swarm"]):
        # The long lists go last, where they hide no setting.
        points.update(positions=points.pop("positions"), names=points.pop("names"))
    if scenario.swarm.pads:
        del table["swarm"]["positions"], table["swarm"]["names"]
    for at, key in () if scenario.rays else RAY_KEYS:
        table[at].pop(key, None)
    if scenario.site and scenario.separation_m < GPS_SEPARATION_M and not gives_hold(scenario):
        table["errors"].pop("hold_m", None)  # or the default would pass for the user's own word
    for key in ("no_fly", "interferers"):
        if not table[key]:
            del table[key]
    if scenario.own == UserFunctions():
        del table["own"]
    return {"format": FORMAT} | table


def to_toml(scenario: Scenario) -> str:
    """The resolved scenario as the text of a file that needs no other."""
    return tomli_w.dumps(to_document(scenario), indent=2)


def from_toml(text: str, given: Given | None = None, solved_format: int = FORMAT) -> Scenario:
    """The inverse of :func:`to_toml`, whose text does not say what the first file gave."""
    before = STORED.set(True)
    try:
        return with_given(resolve(parse_toml(text), solved_format=solved_format), given or {})
    finally:
        STORED.reset(before)
