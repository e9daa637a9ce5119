"""The tables and phrases that the command line and the TUI both show, as plain text."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from rich.text import Text
from tabulate import simple_separated_format, tabulate

from uavcb.analysis.report import Link, Report
from uavcb.errors import first_of, printable
from uavcb.labels import counted
from uavcb.model.goal import ResolvedGoal
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.timetable import Segment
from uavcb.model.user_functions import unloaded_mistakes
from uavcb.present.quantities import Quantity, figures_phrase, front_figures, headings, quantity
from uavcb.scenario.expansion.point_sets import default_names
from uavcb.scenario.schema import NoFly, Scenario
from uavcb.scenario.types import OSCILLATORS
from uavcb.solver.encoding import Encoding

if TYPE_CHECKING:
    from uavcb.results.result import Result

_MOST_AREAS = 5
_LINK_QUANTITIES = {
    "distance_m": Quantity("range", "km", 1e-3, 2),
    "los_probability": Quantity("LoS", decimals=2),
    "diffraction_db": Quantity("terrain", "dB"),
    "gain_dbi": Quantity("gain", "dBi"),
    "eirp_dbm": Quantity("EIRP", "dBm"),
    "snr_db": Quantity("SNR", "dB"),
    "rate_bps": Quantity("rate", "Mb/s", 1e-6, 2),
    "time_s": Quantity("time", "s"),
    "leakage_db": Quantity("leak", "dB"),
    "leakage_limit_db": Quantity("limit", "dB"),
    "secrecy_rate_bps": Quantity("secrecy", "Mb/s", 1e-6, 2),
}
_POWER = {"power_dbm": Quantity("power", "dBm")}
_EXPOSURE = {
    "noise_share": Quantity("noise", "%", 100),
    "nulling": Quantity("nulling"),
    "leakage_db": _LINK_QUANTITIES["leakage_db"],
    "eavesdropper_snr_db": Quantity("their SNR", "dB"),
    "intercept_chance": quantity("intercept_chance"),
    "worst_spot_chance": quantity("worst_spot_chance"),
}
_SYNC = {
    "element_snr_db": Quantity("pilot SNR", "dB"),
    "frame_s": Quantity("frame", "ms", 1e3),
    "pilot_s": Quantity("pilots", "ms", 1e3, 2),
    "airtime_share": Quantity("left for data", "%", 100),
    "phase_error_deg": Quantity("phase error", "°"),
}


@attrs.frozen
class Table:
    """Rows of text under headings. The first ``text_columns`` hold words, and the rest numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def lines(self) -> tuple[list[str], list[str]]:
        """The heading's lines and the rows' lines, aligned, and never cut to fit."""
        split = [heading.split("\n") for heading in self.headings]
        depth = max(map(len, split))
        top = [*zip(*([""] * (depth - len(words)) + words for words in split), strict=True)]
        gap = simple_separated_format(" " if len(self.headings) > 9 else "  ")
        lines = self.formatted([*top, *self.rows], gap, preserve_whitespace=True).split("\n")
        return lines[:depth], lines[depth:]

    def formatted(self, rows: Sequence[Sequence[str]], style: Any, **options: Any) -> str:
        """Rows in one of tabulate's styles, aligned as this table's columns are."""
        sides = ["left" if i < self.text_columns else "right" for i in range(len(self.headings))]
        return tabulate(rows, tablefmt=style, colalign=sides, disable_numparse=True, **options)

    def text(self) -> Text:
        top, body = self.lines()
        return Text("\n").join([*(Text(line, "bold") for line in top), *map(Text, body)])


def front_table(result: "Result", marked: int) -> Table:
    """A row for each plan, with ``marked`` starred."""
    names = front_figures(result.scenario)
    rows = [
        [
            f"{row}{' *' if row == marked else ''}",
            *(quantity(name).number(result.figures[name][row]) for name in names),
        ]
        for row in range(len(result))
    ]
    return Table(["plan", *headings(map(quantity, names))], rows)


def _link_title(link: Link) -> str:
    if link.kind == "broadcast":
        return f"{link.name}, broadcast"
    return f"{link.name}, direct" if link.direct else link.name


def _sharing_rows(links: Sequence[Link], columns: dict[str, Quantity]) -> Iterator[list[str]]:
    """For each cluster whose sensors share their data by radio, its figures of these columns."""
    for link in links:
        if link.sharing_power_dbm is not None:
            values = (getattr(link, f"sharing_{key}", None) for key in columns)
            yield [
                printable(f"{link.name}, sharing"),
                *map(Quantity.number, columns.values(), values),
            ]


def _by_link(links: Sequence[Link], columns: dict[str, Quantity]) -> Table:
    rows = [
        [
            printable(_link_title(link)),
            *(shown.number(getattr(link, key)) for key, shown in columns.items()),
        ]
        for link in links
    ]
    if "intercept_chance" in columns:
        rows += _sharing_rows(links, columns)
    return Table(["link", *headings(columns.values())], rows)


def link_tables(report: Report) -> list[Table]:
    """The link budget: clusters, then stations. Where there are chances, who hears comes apart."""
    links = report.links
    framed = [link for link in links if link.frame_s]
    sync = [_by_link(framed, _SYNC)] if framed else []
    quantities = dict(_LINK_QUANTITIES)
    del quantities["diffraction_db" if links[0].diffraction_db is None else "los_probability"]
    if all(link.intercept_chance is None for link in links):
        links += tuple(own for own in report.broadcasts if own.eavesdropper_snr_db is not None)
        backed_off = any(link.power_share not in (1, None) or link.at_eirp_cap for link in links)
        return [_by_link(links, quantities | (_POWER if backed_off else {})), *sync]
    links = (*links, *report.broadcasts)
    budget = {key: own for key, own in quantities.items() if "leakage" not in key}
    return [_by_link(links, budget), _by_link(links, _POWER | _EXPOSURE), *sync]


def element_lines(scenario: Scenario, plan: Plan) -> list[str]:
    """The sensors that each cluster selects, with their weights, and the UAVs, by name."""
    lines = [
        f"{cluster.name} selects "
        + ", ".join(f"{cluster.names[s]} ({w:.2f})" for s, w in sorted(zip(*use, strict=True)))
        for cluster, *use in zip(scenario.clusters, plan.sensors, plan.sensor_weights, strict=True)
    ]
    names = list(scenario.swarm.names)
    if names != default_names("uav", len(names)):
        lines.append(f"The swarm is {', '.join(names)}")
    return list(map(printable, lines))


def timeline_table(report: Report) -> Table:
    """The steps of a sortie in order."""
    seconds = quantity("time_s")
    words = {
        "sharing": "the sensors of {name} share their data",
        "uplink": "{name} to {target}",
        "broadcast": "{target} shares {name}'s data",
        "flight": "into formation for {name}",
        "downlink": "swarm to {name}",
        "launch": "from the pads into the collecting formation",
        "return": "to the pads, after the delivery",
        "turnaround": f"new batteries, between {report.sorties or 0:.0f} sorties like this one",
    }

    def described(step: Segment) -> str:
        link = report.links[step.link]
        target = f"every UAV, steered at {link.target}" if link.direct else link.target
        text = words[step.phase].format(name=step.name, target=target)
        return f"{text}, with {step.wait_s:,.0f} s of duty-cycle pauses" if step.wait_s else text

    rows = [
        [
            step.phase,
            printable(described(step)),
            seconds.number(step.start_s),
            seconds.number(step.duration_s),
        ]
        for step in report.timeline
    ]
    return Table(["step", "", "starts\ns", "takes\ns"], rows, text_columns=2)


def _goal_line(goal: ResolvedGoal) -> str:
    aims = (f"{'most' if m.more_is_better else 'least'} {m.name}" for m in goal.objectives)
    bounds = [
        f"{metric.name} at {side} {bound:.12g}"
        for metric, limit in goal.bounds.items()
        for side, bound in (("least", limit.min), ("most", limit.max))
        if bound is not None
    ]
    return f"goal: {', '.join(aims)}" + (f"; with {', '.join(bounds)}" if bounds else "")


def _flight_lines(model: Model) -> Iterator[str]:
    scenario, swarm = model.scenario, model.scenario.swarm
    limits = {
        "{:g} m/s": swarm.max_speed_m_s,
        "{:g} m/s of airspeed": swarm.max_airspeed_m_s,
        "{:g} m/s up": swarm.max_climb_m_s,
        "{:g} m/s down": swarm.max_descent_m_s,
        "{:g} m/s² level": swarm.max_acceleration_m_s2,
        "{:g} m/s² vertical": swarm.max_vertical_acceleration_m_s2,
        "{:g} m/s³": swarm.max_jerk_m_s3,
        "{:g} s to settle": swarm.settle_s,
    }
    words = ", ".join(form.format(value) for form, value in limits.items() if value)
    if model.flight.limited:
        yield f"flight limits{f' ({swarm.autopilot})' if swarm.autopilot else ''}: {words}"
    else:
        yield f"no flight limits but {words}, so no real aircraft can follow; see swarm.autopilot"
    battery_j = swarm.battery_j
    endurance = (
        f", for {battery_j / model.flight.hover_w / 60:.3g} min on its battery" if battery_j else ""
    )
    start = (
        "takes off from its pad, and lands there" if swarm.pads else "starts and ends in the air"
    )
    yield f"each UAV {start}; it hovers on {model.flight.hover_w:.0f} W{endurance}"
    if swarm.turnaround_s is not None:
        most = counted(swarm.max_sorties, "sortie")
        yield f"up to {most}, with {swarm.turnaround_s:g} s to change batteries"
    for inclusion, noun in (False, "no-fly area"), (True, "inclusion fence"):
        if names := [area_title(a) for a in scenario.no_fly if a.inclusion == inclusion]:
            yield f"{counted(len(names), noun)}: {', '.join(first_of(names, _MOST_AREAS))}"


def area_title(area: NoFly) -> str:
    """Its name, with its heights if it is not closed at all of them."""
    limits = ((word, z) for word, z in (("from", area.floor_m), ("up to", area.ceiling_m)) if z)
    heights = " ".join(f"{word} {height_m:,.0f} m" for word, height_m in limits)
    return printable(f"{area.name} ({heights})" if heights else area.name)


def _environment_lines(model: Model) -> Iterator[str]:
    scenario, terrain, region = model.scenario, model.links.terrain, model.airspace.bounds
    if terrain:
        ground, settings, control = terrain.ground, terrain.terrain, model.control
        low_m, high_m = (
            ground.origin_m + m for m in ground.height_range_m(region.low_m, region.high_m)
        )
        sides = " × ".join(f"{1 / each:.3g}" for each in ground.cells_a_metre)
        yield (
            f"terrain in cells of {sides} m: the ground is at {ground.origin_m:,.0f} m at the "
            f"origin, and {low_m:,.0f} to {high_m:,.0f} m under the region, with "
            f"{settings.height_error_m:g} m of error and {settings.clutter_m:g} m of clutter"
        )
        yield (
            f"the pilot is at x = {control.pilot_m[0]:z.0f}, y = {control.pilot_m[1]:z.0f}, and "
            f"the ground may take {control.most_db:g} dB from each UAV's control link"
            if control
            else "the control link is not checked"
        )
    if wind := scenario.wind:
        yield f"a wind of {wind.speed_m_s:g} m/s from {wind.from_deg % 360:g}°"


def _radio_lines(scenario: Scenario) -> Iterator[str]:
    radio, errors, channel = scenario.radio, scenario.errors, scenario.channel
    carrier, blur = f"{radio.carrier_hz / 1e6:,.6g} MHz", f"{errors.phase_deg:g}°"
    if scenario.rays:
        ground = "a ground ray" if channel.ground else "no ground ray"
        ground = "diffraction over the terrain" if scenario.terrain else ground
        yield f"{carrier}, ray model: {channel.environment}, {ground}, phased by {radio.phasing}"
        yield (
            f"errors of {blur}, {errors.jitter_m:g} m of jitter, {errors.hold_m:g} m of hold and "
            f"{errors.survey_m:g} m of survey; each tail of each link is taken at "
            f"{100 * radio.confidence:g}% of {radio.trials:,} trials"
        )
    else:
        yield (
            f"{carrier}, {radio.wavefront} wavefronts, {channel.environment}; errors of {blur} and "
            f"{errors.jitter_m:g} m"
        )
    rates_bps = [row.bps for row in radio.rates] or [0]
    window = f"any {radio.duty_window_s:,g} s" if radio.duty_window_s else "the time"
    least_dbm = scenario.swarm.min_power_dbm
    limits = {
        f"{counted(len(radio.rates), 'rate')} up to {max(rates_bps) / 1e6:.4g} Mb/s": radio.rates,
        f"a margin of {radio.margin_db:g} dB": radio.margin_db,
        f"on for {100 * radio.duty_cycle:g}% of {window}": radio.duty_cycle < 1,
        f"a UAV sends no less than {least_dbm or 0:.3g} dBm": least_dbm is not None,
        "no artificial noise": not radio.artificial_noise,
        "uplinks may be direct": radio.direct_uplink,
        f"EIRP up to {radio.max_eirp_dbm or 0:g} dBm": radio.max_eirp_dbm is not None,
        f"planned for {counted(errors.silent_uavs, 'silent UAV')}": errors.silent_uavs,
        "secret coding": radio.coding == "secret",
        "eavesdroppers collude": radio.colluding,
        "uplinks in turn": radio.uplink == "in-turn",
    }
    if words := [text for text, holds in limits.items() if holds]:
        yield f"radios: {', '.join(words)}"
    if sync := radio.sync:
        kinds = [name for name, kind in OSCILLATORS.items() if kind == sync.oscillator]
        yield (
            f"synchronised by pilots, with {kinds[0] if kinds else 'custom'} oscillators and "
            f"{sync.drift_m_s:g} m/s of drift; the {blur} is the hardware's floor"
        )


def _episode_lines(scenario: Scenario) -> Iterator[str]:
    for key, motion in scenario.motions.items():
        yield f"{key} is {motion.model} at {motion.speed_m_s:g} m/s: for rollout, and not for solve"
    if episode := scenario.episode:
        terms = ", ".join(f"{weight:g} × {name}" for name, weight in episode.rewards.items())
        steps = counted(episode.steps, "step")
        yield f"episodes of {steps} of {episode.step_s:g} s, which reward {terms}"


def scenario_lines(model: Model) -> list[str]:
    """A scenario in a few lines: counts, ranges, the goal and the size of the search."""
    scenario = model.scenario
    swarm, solver = scenario.swarm, scenario.solver
    centre_m = swarm.positions_m.mean(axis=0)

    def away(points_m: Any) -> str:
        ranges_km = np.linalg.norm(np.array(points_m) - centre_m, axis=1) / 1e3
        ends = dict.fromkeys(f"{value:.2f}" for value in (ranges_km.min(), ranges_km.max()))
        return f"{' to '.join(ends)} km away"

    sensors = sum(cluster.count for cluster in scenario.clusters)
    selected = sum(cluster.select for cluster in scenario.clusters)
    listeners = [
        scenario.ground.lifted(np.insert(np.vstack(z.edges_m), 2, z.height_m, axis=1))
        for z in model.links.zones
    ]
    places_m = (
        np.concatenate(listeners) if scenario.rays and listeners else model.links.eavesdroppers_m
    )
    size = " × ".join(f"{side_m:g}" for side_m in swarm.region.size_m[:2])
    sources_m = model.links.interference.places_m
    site, sent_bits = scenario.site, scenario.data_bits - swarm.data_bits
    return [
        *([f"origin at lat {site.origin.lat:.8g}, lon {site.origin.lon:.9g}"] if site else []),
        f"{counted(swarm.count, 'UAV')} over {size} m, {swarm.region.z[0]:g} to "
        f"{swarm.region.z[1]:g} m up, at least {scenario.separation_m:.4g} m apart "
        + ("all the way" if model.airspace.on_path else "in formation"),
        *_flight_lines(model),
        *_environment_lines(model),
        f"{counted(len(scenario.clusters), 'cluster')} "
        f"{away([cluster.positions_m.mean(axis=0) for cluster in scenario.clusters])}: "
        f"{selected:,} of {counted(sensors, 'sensor')} send {sent_bits / 1e6:,.6g} Mbit"
        if scenario.clusters
        else "no clusters",
        *([f"the swarm carries {swarm.data_bits / 1e6:,.6g} Mbit"] if swarm.data_bits else []),
        f"{counted(scenario.base_stations.count, 'base station')} "
        f"{away(scenario.base_stations.positions_m)}"
        + ("; any one will do" if scenario.base_stations.serve == "any" else ""),
        f"{counted(len(listeners), 'eavesdropper')} {away(places_m)}"
        if listeners
        else "no eavesdropper, so leakage is null",
        *([f"{counted(len(sources_m), 'interferer')} {away(sources_m)}"] if len(sources_m) else []),
        *_radio_lines(scenario),
        *_episode_lines(scenario),
        _goal_line(model.goal),
        f"{Encoding(model).n_variables:,} variables; {printable(solver.algorithm)} with "
        f"{counted(solver.evaluations, 'evaluation')}",
    ]


def stale_notice(result: "Result", row: int, report: Report) -> str | None:
    """A warning if this uavcb scores a stored plan otherwise than the one that stored it."""
    if absent := list(unloaded_mistakes(result.scenario, figures=False)):
        return (
            f"the timeline and most of the link budget are left out: this result {absent[0].text}"
        )
    stored = result.figures_of(row)
    moved = [
        name
        for name in result.scenario.objectives
        if report.figures[name] is not None
        and not np.isclose(report.figures[name] or 0, stored[name] or 0, rtol=1e-6, atol=1e-6)
    ]
    if not moved:
        return None
    return (
        f"this uavcb scores plan {row} at {figures_phrase(report.figures, moved)}, but the file "
        f"says {figures_phrase(stored, moved)}; solve again for a front under the present model"
    )
