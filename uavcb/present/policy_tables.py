"""A comparison of policies as tables for people, with the notes that go under them."""

from uavcb.episodes.policies import HOVER, ORACLE
from uavcb.errors import printable
from uavcb.labels import counted
from uavcb.present.compare_tables import MARKS
from uavcb.present.quantities import Quantity, headings
from uavcb.present.tables import Table
from uavcb.results.episodes import Rollout
from uavcb.runs.compare import Row
from uavcb.runs.compare_policies import PolicyComparison
from uavcb.runs.significance import CORRECTIONS, SIGNIFICANCE
from uavcb.scenario.episode_keys import LINK_TERMS, UAV_TERMS

TERM_QUANTITIES = {
    "rate_bps": Quantity("rate", "Mb/s", 1e-6, 2),
    "secrecy_rate_bps": Quantity("secrecy", "Mb/s", 1e-6, 2),
    "secrecy_margin_bps": Quantity("margin", "Mb/s", 1e-6, 2),
    "energy_j": Quantity("energy", "J", decimals=0),
    "excess_energy_j": Quantity("excess", "J"),
    "violations": Quantity("violations", decimals=2),
}
RETURN = Quantity("return")


def main_terms(rollout: Rollout) -> tuple[str, str]:
    """The term of the link, and that of the flight, that its reward names first."""
    named = [*rollout.episode.rewards]
    link, flight = (
        next(n for n in (*named, *terms) if n in terms) for terms in (LINK_TERMS, UAV_TERMS)
    )
    return link, flight


def mean_text(row: Row, name: str, shown: Quantity = RETURN) -> str:
    """Such as '593.3 ± 41.0'."""
    if row.get(name) is None:
        return "–"
    each = [value for value in (row[name], row.get(f"{name}_ci")) if value is not None]
    return " ± ".join(f"{value * shown.scale:z.{shown.decimals}f}" for value in each)


def policy_table(comparison: PolicyComparison, *, per_run: bool = False) -> Table:
    """The return, and the mean a step of each term that the reward weighs."""
    terms = {name: TERM_QUANTITIES[name] for name in comparison.first.episode.rewards}
    if comparison.reference and not per_run:
        terms["hypervolume"] = Quantity("HV", decimals=2)
    count = "seed" if per_run else "episodes"
    rows = [
        [
            printable(row["policy"]),
            str(row[count]),
            mean_text(row, "return") + MARKS.get(row.get("return_verdict", ""), ""),
            *(mean_text(row, name, shown) for name, shown in terms.items()),
        ]
        for row in (comparison.run_rows() if per_run else comparison.summary_rows())
    ]
    return Table(["policy", count, *headings([RETURN, *terms.values()])], rows)


def policy_notes(comparison: PolicyComparison) -> list[str]:
    rows = comparison.summary_rows()
    notes = [
        f"{row['policy']} loses to {HOVER}, by "
        f"{mean_text(row | {'over_hover': -row['over_hover']}, 'over_hover')} an episode."
        for row in rows
        if row["loses_to_hover"]
    ]
    if any(row["policy"] == ORACLE for row in rows):
        notes.append(f"{ORACLE} knows the truth, which no fair policy may.")
    if (fewest := min(row["episodes"] for row in rows)) < 2:
        notes.append(f"With {counted(fewest, 'episode')} there is no interval, and no test.")
    if comparison.reference:
        each = comparison.reference.items()
        point = " and ".join(TERM_QUANTITIES[name].phrase(value) for name, value in each)
        volume = comparison.hypervolume(comparison.rollouts)
        notes.append(f"HV is from {point}; all the policies together have {volume:.2f}.")
    return [*map(printable, notes)]


def policy_key(comparison: PolicyComparison) -> str:
    return printable(
        "Cells are means over episodes, ± their 95% confidence intervals; a term's is for one "
        f"step. + is better than {comparison.baseline}, - worse and = not shown to differ: paired "
        f"t-tests at {SIGNIFICANCE:g}, with {CORRECTIONS[comparison.correction]} within a task."
    )
