"""How a figure is shown, and which figures describe a plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from uavcb.model.metrics import METRICS, mission
from uavcb.model.metrics.exposure import (
    INTERCEPT_CHANCE,
    WORST_LEAKAGE_DB,
    WORST_SECRECY_BPS,
    WORST_SPOT_CHANCE,
)
from uavcb.model.privacy import privacy_metric
from uavcb.numerics.arrays import finite_or_none
from uavcb.scenario.schema import Scenario

Values = Mapping[str, float | None]
WORST_LINK = (WORST_LEAKAGE_DB.name, WORST_SECRECY_BPS.name)
_CHANCES = (INTERCEPT_CHANCE.name, WORST_SPOT_CHANCE.name)
_UNITLESS = ("LoS", "nulling", "hypervolume", "IGD+")
_MISSION = (mission.UPLINK_S, mission.BROADCAST_S, mission.FLIGHT_S, mission.DOWNLINK_S)
_PHASES = (mission.LAUNCH_S, *_MISSION, mission.RETURN_S)


class Quantity(NamedTuple):
    """How a figure is shown."""

    label: str
    unit: str = ""
    scale: float = 1.0
    decimals: int = 1

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def number(self, value: float | None) -> str:
        value = finite_or_none(value)
        if value is None:
            return "–"
        scaled = value * self.scale
        # A small rate or time must not read as zero, nor a huge one fill the line.
        tiny = (
            0 < scaled < 10**-self.decimals
            and self.unit[:2] != "dB"
            and (self.unit or self.label not in _UNITLESS)
        )
        return f"{scaled:.2g}" if tiny or abs(scaled) >= 1e9 else f"{scaled:z.{self.decimals}f}"

    def amount(self, value: float | None) -> str:
        return f"{self.number(value)} {self.unit}".strip().replace(" %", "%")

    def phrase(self, value: float | None) -> str:
        return f"{self.label} {self.amount(value)}".strip()


def quantity(figure: str) -> Quantity:
    metric = METRICS[figure]
    return Quantity(metric.label, metric.unit, metric.scale, metric.decimals)


def percent(share: float) -> str:
    """Such as '0.35%' or '62%'. What is not none or all never reads so."""
    digits = f"{100 * share:.2g}" if share < 0.1 else f"{100 * share:.0f}"
    return "over 99%" if digits == "100" and share < 1 else f"{digits}%"


def duration(seconds: float) -> str:
    exact = (
        f"{seconds:,.0f} s" if seconds >= 1000 else f"{seconds:.{4 if seconds >= 100 else 3}g} s"
    )
    if seconds < 120:
        return exact
    size, unit = (3600, "hours") if seconds >= 7200 else (60, "minutes")
    return f"{exact} ({seconds / size:,.1f} {unit})"


def headings(quantities: Iterable[Quantity]) -> list[str]:
    """Two-line headings: the label over the unit."""
    return [f"{each.label}\n{each.unit}" for each in quantities]


def front_figures(scenario: Scenario) -> list[str]:
    """The columns of a front: the goal's figures, the time, the worst link and the flight."""
    goal, flight = scenario.goal, (mission.FLIGHT_S.name, mission.CLEARANCE_M.name)
    names = (*goal.objectives, *goal.constraints, mission.TIME_S.name, *WORST_LINK, *flight)
    chances = _CHANCES if privacy_metric(scenario).is_chance else ()
    sorties = (mission.SORTIES.name,) if scenario.swarm.most_sorties > 1 else ()
    names = (*names[:-4], *sorties, *scenario.own.names, *chances, *names[-4:])
    return list(dict.fromkeys(map(scenario.own.known, names)))


def plotted_figures(objectives: Sequence[str]) -> list[str]:
    """The axes of a front. A lone objective is set against the time, or the energy."""
    fillers = (mission.TIME_S.name, mission.ENERGY_J.name)
    return list(dict.fromkeys([*objectives, *fillers]))[: max(len(objectives), 2)]


def figures_phrase(figures: Values, names: Iterable[str]) -> str:
    """Such as 'time 238.01 s, energy 615.8 kJ'; figures that do not apply are left out."""
    return ", ".join(quantity(n).phrase(figures[n]) for n in names if figures.get(n) is not None)


def lacks_secrecy(figures: Values) -> bool:
    """Whether what an eavesdropper hears of some link could carry all of its rate."""
    listened_to = figures.get(WORST_LEAKAGE_DB.name) is not None
    return listened_to and figures.get(WORST_SECRECY_BPS.name) == 0


def _summed_up(figures: Values, objectives: Sequence[str]) -> list[str]:
    sorties = [mission.SORTIES.name] if (figures.get(mission.SORTIES.name) or 1) > 1 else []
    names = [*objectives, mission.TIME_S.name, *sorties, *_CHANCES, WORST_LEAKAGE_DB.name]
    return list(dict.fromkeys(names))


def plan_summary(figures: Values, objectives: Sequence[str], private: bool | None) -> str:
    """The one line that sums up a plan. A sum can hide an exposed link, so it gives the worst."""
    phrase = figures_phrase(figures, _summed_up(figures, objectives))
    if private is None or private:
        return phrase
    if figures.get(INTERCEPT_CHANCE.name) is None:
        return f"{phrase}; not private: a link has no secrecy"
    return f"{phrase}; not private"


def detail_lines(figures: Values, objectives: Sequence[str]) -> list[str]:
    """The figures that :func:`plan_summary` leaves out: the phases' times, then the rest."""
    phases = [metric.name for metric in _PHASES]
    shown = (*phases, *_summed_up(figures, objectives), mission.SORTIES.name)
    rest = [name for name in figures if name not in shown]
    if not figures.get(mission.LAUNCH_S.name):
        phases = [metric.name for metric in _MISSION]
    opening = "each sortie: " if (figures.get(mission.SORTIES.name) or 1) > 1 else ""
    return [opening + line for names in (phases, rest) if (line := figures_phrase(figures, names))]
