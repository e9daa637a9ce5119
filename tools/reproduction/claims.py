"""The paper's claims, each judged by a stated rule from the measured rows."""

from collections import Counter

from tools.reproduction import paper
from uavcb.present.compare_tables import measure
from uavcb.present.markup import markdown
from uavcb.present.tables import Table
from uavcb.scenario.schema import DEFAULT_OBJECTIVES

RIVALS = [label for label in paper.METHODS if label != "emssa"]
ADDED = ("nsga2", "hover", "structured")


def _tally(verdicts):
    """Such as 'mssa (4), mopso (1)', from a list of labels."""
    return (
        ", ".join(f"{label} ({count})" for label, count in Counter(verdicts).most_common())
        or "none"
    )


def _with_verdict(cases, labels, measure, verdict):
    return [
        label
        for rows in cases.values()
        for label in labels
        if rows.get(label, {}).get(f"{measure}_verdict") == verdict
    ]


def _emssa_is_best(methods, measure, claim):
    """Held if every rival of the paper is significantly worse in every case."""
    better, same = (_with_verdict(methods, RIVALS, measure, v) for v in ("better", "same"))
    added = _with_verdict(methods, ADDED, measure, "better")
    evidence = f"Better than EMSSA: {_tally(better)}. Not shown to differ: {_tally(same)}."
    return claim, not better and not same, f"{evidence} Of ours, better: {_tally(added)}."


def _savings(methods, outcomes, figure):
    """By strategy, the share that EMSSA saves in each case against that strategy's better speed."""
    return {
        strategy: [
            1
            - rows["emssa"][figure]
            / min(getattr(o, figure) for o in outcomes[name] if o.mission == strategy)
            for name, rows in methods.items()
        ]
        for strategy in ("multi-hop", "ferry")
    }


def _ranges(savings):
    return "; ".join(f"{min(s):.0%} to {max(s):.0%} against {name}" for name, s in savings.items())


def _claims(methods, ablations, outcomes):
    for name in DEFAULT_OBJECTIVES:
        yield _emssa_is_best(methods, name, f"EMSSA's chosen plan is best on {measure(name).label}")
    yield _emssa_is_best(methods, "hypervolume", "EMSSA's front is best (by hypervolume)")

    off = ("no-start", "no-chaos", "no-discrete", "no-levy")
    helps, hurts = (_with_verdict(ablations, off, "hypervolume", v) for v in ("worse", "better"))
    evidence = (
        f"Hypervolume falls significantly with: {_tally(helps)}. It rises with: {_tally(hurts)}."
    )
    yield "Each enhancement helps", set(helps) == set(off) and not hurts, evidence

    time = _savings(methods, outcomes, "time_s")
    held = all(share >= 0.5 for shares in time.values() for share in shares)
    yield (
        "Beamforming saves 50 to 90% of the time",
        held,
        f"EMSSA saves {_ranges(time)}, at top speed.",
    )

    energy = _savings(methods, outcomes, "energy_j")
    wins = [share > 0 for shares in energy.values() for share in shares]
    evidence = f"In {sum(wins)} of {len(wins)} comparisons: {_ranges(energy)}, at their thriftiest."
    yield "Beamforming usually saves energy", 2 * sum(wins) > len(wins), evidence


def table(methods, ablations, outcomes):
    rows = [
        [claim, "held" if held else "not held", evidence]
        for claim, held, evidence in _claims(methods, ablations, outcomes)
    ]
    return markdown(Table(["claim", "here", "evidence (cases of 4)"], rows, text_columns=3))
