"""The radios' schedule as CSV and JSON: a row for each burst of each radio."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.schedule import Transmission, transmissions
from uavcb.analysis.trajectory.waypoints import Waypoints
from uavcb.model.itinerary import Times
from uavcb.model.links.radios import SWARM
from uavcb.model.plan import SETTINGS
from uavcb.results.spreadsheet import csv_text
from uavcb.scenario.datasheets import power_dbm

_DECIMALS = 6
NOTE = (
    "Times are from lift-off: start_s and end_s on the clock of --format skybrush, and "
    "mission_start_s and mission_end_s on that of qgc and wpl."
)


def _clocks(flight_plan: FlightPlan, named: str | None) -> dict[str, tuple[Route, Times]]:
    """By the prefix of their columns: that of timed trajectories, and of waypoint missions."""
    model, plan, scenario = flight_plan.model, flight_plan.plan, flight_plan.scenario
    autopilot, route = (
        Autopilot.of(scenario.swarm, named),
        Route.of(model, plan, flight_plan.itinerary),
    )
    clocks = {"": (route, route.in_step(autopilot.in_step(model.flight, strict=bool(named))))}
    if scenario.site:
        route = Route.of(model, plan, flight_plan.itinerary, autopilot.lowest_take_off_m)
        clocks["mission_"] = route, Waypoints.of(route, scenario.site.frame, autopilot).times
    return clocks


def _settings(flight_plan: FlightPlan, sent: Transmission) -> dict[str, Any]:
    """What all the radios of a transmission have in common."""
    links, budget, link = (
        flight_plan.model.links,
        sent.budget,
        SWARM if sent.cluster is None else sent.cluster,
    )
    radios = links.radios.of_link(link)
    pilot_w = min(float(radios.power_w[0]), radios.cap_w / links.element_gain(link))
    return {
        "rate_bps": sent.rate_bps,
        "secret_rate_bps": budget.secrecy_rate_bps if budget and radios.secret else None,
        "carrier_hz": flight_plan.scenario.radio.carrier_hz,
        "bandwidth_hz": float(radios.bandwidth_hz[0]),
        "duty_cycle": radios.duty.rate_factor,
        **{key: getattr(budget, key, None) for key in (*SETTINGS, "frame_s", "pilot_s")},
        "pilot_power_dbm": round(power_dbm(pilot_w), _DECIMALS)
        if budget and budget.frame_s
        else None,
        "direct": bool(budget and budget.direct),
    }


def _rows(flight_plan: FlightPlan, named: str | None) -> Iterator[dict[str, Any]]:
    scenario, clocks = flight_plan.scenario, _clocks(flight_plan, named)
    for sent in transmissions(flight_plan):
        owner = scenario.swarm if sent.cluster is None else scenario.clusters[sent.cluster]
        times_s = {
            prefix: sent.on_clock_s(*clock).round(_DECIMALS) + 0.0
            for prefix, clock in clocks.items()
        }
        lengths_s, settings = np.diff(sent.bursts_s)[:, 0], _settings(flight_plan, sent)
        shares = lengths_s / lengths_s.sum() if len(lengths_s) > 1 else [1.0]
        each = [
            *zip(sent.radios.tolist(), sent.weights.tolist(), sent.powers_w.tolist(), strict=True)
        ]
        for burst, share in enumerate(shares):
            when = {
                f"{prefix}{edge}_s": float(times_s[prefix][burst, column])
                if prefix in times_s
                else None
                for prefix in ("", "mission_")
                for column, edge in enumerate(("start", "end"))
            }
            for index, weight, power_w in each:
                yield {
                    "radio": owner.names[index],
                    "kind": "uav" if sent.cluster is None else "sensor",
                    "index": index,
                    "phase": sent.phase,
                    "link": sent.link,
                    "target": sent.target,
                    **when,
                    "bits": float(share * sent.bits),
                    "power_dbm": round(power_dbm(power_w), _DECIMALS) if power_w else None,
                    "weight": weight,
                    **settings,
                }


def schedule_files(flight_plan: FlightPlan, autopilot: str | None) -> dict[str, str]:
    """Both texts, by their names. ``autopilot`` stands in for the scenario's."""
    rows, itinerary = list(_rows(flight_plan, autopilot)), flight_plan.itinerary
    whole = {
        "scenario": flight_plan.scenario.name,
        "sorties": itinerary.sorties,
        "ground_s": itinerary.ground_s,
        "rows": rows,
    }
    return {
        "schedule.csv": csv_text(rows),
        "schedule.json": json.dumps(whole, indent=2, allow_nan=False) + "\n",
    }
