"""Stress results as tables and rows, for the command line, the TUI and figures."""

import contextlib
from collections.abc import Sequence
from typing import Any

import attrs

from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import StressResult
from uavcb.errors import InputError, printable
from uavcb.model.links.conditions import Conditions
from uavcb.present.quantities import Quantity, duration, headings, percent, quantity
from uavcb.present.tables import Table
from uavcb.scenario.schema import Scenario

_WORDS = {
    "phase_deg": "phase {:g}°",
    "phase_model": "{}",
    "phase_bits": "{} bits",
    "jitter_m": "jitter {:g} m",
    "tracked": "tracked",
    "hold_m": "hold {:g} m",
    "survey_m": "survey {:g} m",
    "eavesdropper_m": "eavesdropper {:g} m",
    "silent_uavs": "silent UAVs {}",
    "silent_sensors": "silent sensors {}",
    "wavefront": "{}",
    "ground": "{} ground",
}
LINK_MEASURES = {
    "mean_gain_dbi": Quantity("mean gain", "dBi"),
    "mean_leakage_db": Quantity("mean leakage", "dB"),
    "zero_secrecy_chance": Quantity("no secrecy", "%", 100),
}
_LOSSES = {
    "rate_lost_chance": Quantity("rate lost", "%", 100),
    "secrecy_lost_chance": Quantity("secrecy lost", "%", 100),
}
CHANCE = Quantity("", "%", 100)
OWN_ERRORS = "the scenario's own"


def varied_keys(rows: Sequence[Conditions]) -> list[str]:
    return [key for key in _WORDS if len({getattr(row, key) for row in rows}) > 1]


def conditions_text(conditions: Conditions, keys: Sequence[str]) -> str:
    """Such as 'phase 5°, jitter 0.01 m'."""
    return ", ".join(_WORDS[key].format(getattr(conditions, key)) for key in keys)


def ladder(scenario: Scenario, factors: Sequence[float] = (2, 4)) -> dict[str, Conditions]:
    """The scenario's own errors, then each kind made worse alone: its own size times the factors.

    An error that the scenario leaves out starts from a small size that hardware might hold.
    """
    own, wavelength_m = conditions_for(scenario), scenario.radio.wavelength_m
    spread_m = max((each.uncertainty_m for each in scenario.eavesdroppers), default=0)
    sizes = {
        "phase_deg": own.phase_deg or 5,
        "jitter_m": own.jitter_m or float(f"{0.02 * wavelength_m:.1g}"),
        "hold_m": own.hold_m or 0.25,
        "eavesdropper_m": spread_m or 10,
    }
    steps: list[dict[str, Any]] = [
        {"wavefront": "spherical"},
        *({key: float(f"{size * n:.3g}")} for key, size in sizes.items() for n in factors),
        {"phase_bits": 3},
        {"silent_uavs": own.silent_uavs + 1},
        {"silent_sensors": 1},
        *({"ground": kind} for kind in ("shifted", "noisy", "coarse")),
    ]
    rungs = {OWN_ERRORS: own}
    for step in steps:
        with contextlib.suppress(InputError):  # such as a silent UAV in a swarm of one
            if (conditions := conditions_for(scenario, **step)) != own:
                rungs[conditions_text(conditions, list(step))] = conditions
    return rungs


def shared_text(rows: Sequence[Conditions]) -> str:
    """What all the rows have in common, less the errors that are off."""
    defaults, varied = attrs.fields_dict(Conditions), varied_keys(rows)
    keys = [k for k in _WORDS if k not in varied and getattr(rows[0], k) != defaults[k].default]
    return conditions_text(rows[0], keys)


def row_names(rows: Sequence[StressResult]) -> list[str]:
    keys = varied_keys([row.conditions for row in rows])
    return [conditions_text(row.conditions, keys) for row in rows]


def rule_name(chance: str) -> str:
    return chance.removesuffix("_broken_chance").replace("_", "-")


def objectives_table(rows: Sequence[StressResult]) -> Table:
    """Each figure's percentiles, and the chances that a rule is broken."""
    # Only silence can break a link, and without its column the table fits 80 characters.
    keys = [k for k in rows[0].chances if "link" not in k or any(row.chances[k] for row in rows)]
    keys = [key for key in keys if rule_name(key) not in ("rate", "secrecy", "mission")]
    cells = []
    for name, row in zip(row_names(rows), rows, strict=True):
        chances = [CHANCE.number(row.chances[key]) for key in keys]
        for place, share in enumerate(row.percentiles["time_s"]):
            figures = [quantity(n).number(row.percentiles[n][share]) for n in row.percentiles]
            cells.append(
                [name * (place == 0), share, *figures, *(c * (place == 0) for c in chances)]
            )
    broken = [f"{rule_name(key)}\nbroken %" for key in keys]
    return Table(["", "", *headings(map(quantity, rows[0].percentiles)), *broken], cells, 2)


def delivery_line(row: StressResult) -> str:
    """The chance that the job is done, and the time that most days keep."""
    opening = f"The job is delivered with everyone home on {percent(row.delivered_chance)} of days"
    if row.time_95_s is None:
        return f"{opening}, so there is no time that 95% of days keep."
    return f"{opening}, and on 95% of days within {duration(row.time_95_s)}."


def holds_line(row: StressResult) -> str | None:
    """In the ray model, the chance that the whole mission holds, and why it may not."""
    if row.holds_chance is None:
        return None
    rate, secrecy = (CHANCE.number(row.chances[f"{k}_broken_chance"]) for k in ("rate", "secrecy"))
    return (
        f"The whole mission holds in {CHANCE.number(row.holds_chance)}% of trials. Some link "
        f"loses its planned rate in {rate}%, and its secrecy in {secrecy}%."
    )


def links_table(row: StressResult, title: str = "link") -> Table:
    columns = LINK_MEASURES | (_LOSSES if row.holds_chance is not None else {})
    each = [attrs.asdict(link) for link in row.links]
    each += [own | {"name": f"{own['name']}, broadcast"} for own in row.broadcasts]
    each += [own | {"name": f"{own['name']}, sharing"} for own in row.sharing]
    cells = [
        [printable(link["name"]), *(q.number(link.get(key)) for key, q in columns.items())]
        for link in each
    ]
    return Table([title, *headings(columns.values())], cells)
