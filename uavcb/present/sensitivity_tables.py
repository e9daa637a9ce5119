"""A plan's sensitivity as a table and a sentence, for the command line, the TUI and the report."""

from collections.abc import Sequence

from uavcb.analysis.sensitivity.effects import Effect
from uavcb.errors import printable
from uavcb.present.quantities import quantity
from uavcb.present.tables import Table

_MOST_NAMED = 3


def _number(value: float) -> str:
    return f"{value:z.3g}" if abs(value) < 1000 else f"{value:,.0f}"


def _amount(effect: Effect, value: float) -> str:
    unit = effect.input.unit
    if unit.endswith(" more"):
        return f"{value:{'+' if value else ''}.3g} {unit.removesuffix(' more')}".replace(" °", "°")
    return f"{_number(value)} {unit}".replace(" °", "°").replace(" %", "%").strip()


def _rule(effect: Effect) -> str:
    return ((effect.breaking and effect.breaking.fault(effect.planned)) or "").partition(":")[0]


def sensitivity_table(effects: Sequence[Effect]) -> Table:
    """Each input's range, where it breaks the plan, and the figures at the range's two ends."""
    names = list(effects[0].planned.figures)
    rows = [
        [
            effect.input.label,
            f"{_number(effect.low.value)} to {_amount(effect, effect.high.value)}",
            _amount(effect, effect.breaking.value) if effect.breaking else "holds",
            *(
                quantity(name)._replace(decimals=1).number(end.figures[name])
                for name in names
                for end in (effect.low, effect.high)
            ),
        ]
        for effect in effects
    ]
    figures = [
        f"{quantity(name).label}\n{end}, {quantity(name).unit}"
        for name in names
        for end in ("low", "high")
    ]
    return Table(["input", "range", "breaks at", *figures], rows, text_columns=3)


def break_lines(effects: Sequence[Effect]) -> list[str]:
    """What breaks, for each input that breaks the plan."""
    return [
        printable(
            f"{effect.input.label} at {_amount(effect, effect.breaking.value)} (planned "
            f"{_amount(effect, effect.planned.value)}): {effect.breaking.fault(effect.planned)}"
        )
        for effect in effects
        if effect.breaking
    ]


def sensitivity_line(effects: Sequence[Effect]) -> str:
    """Of ranked effects."""
    if violations := effects[0].planned.violations:
        return printable(f"The plan is infeasible before any input moves: {violations[0]}.")
    breaking = [
        f"{effect.input.label} at {_amount(effect, effect.breaking.value)} ({_rule(effect)})"
        for effect in effects
        if effect.breaking
    ]
    if breaking:
        return (
            f"Of {len(effects)} uncertain inputs, {len(breaking)} can break the plan alone; the "
            f"soonest: {', '.join(breaking[:_MOST_NAMED])}."
        )
    most = f"; {effects[0].input.label} moves it most" if effects[0].swing else ""
    return f"None of {len(effects)} uncertain inputs breaks the plan within its range{most}."
