"""The paper's claims, each judged by a stated rule from the measured rows."""

from collections import Counter

from tools.reproduction import bearings, paper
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


def _emssa_is_best(methods, readings, measure, claim):
    """RandomLAA counts by whichever of its readings does worst, which favours the paper."""
    key, ranks = f"{measure}_verdict", ["worse", "same", "better"]
    cases = {
        name: rows
        | {
            "random-laa": min(
                (r for r in readings[name].values() if key in r), key=lambda r: ranks.index(r[key])
            )
        }
        for name, rows in methods.items()
    }
    better, same = (_with_verdict(cases, RIVALS, measure, v) for v in ("better", "same"))
    added = _with_verdict(cases, ADDED, measure, "better")
    evidence = f"Better than EMSSA: {_tally(better)}. Not shown to differ: {_tally(same)}."
    return claim, _verdict(not same, better), f"{evidence} Of ours, better: {_tally(added)}."


def _verdict(held, contradicted):
    return "contradicted" if contradicted else "held" if held else "not shown"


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


def _with_their_ferry(methods, outcomes):
    theirs = {name: paper.STRATEGIES[name]["ferry"] for name in methods}
    ours = {name: [o for o in outcomes[name] if o.mission == "ferry"] for name in methods}
    faster = [theirs[name][0] / min(o.time_s for o in ours[name]) for name in methods]
    dearer = [min(o.energy_j for o in ours[name]) / theirs[name][1] for name in methods]
    saved = [1 - methods[name]["emssa"]["time_s"] / theirs[name][0] for name in methods]
    return faster, dearer, saved


def _claims(methods, readings, ablations, outcomes, correlations, by_error):
    for name in DEFAULT_OBJECTIVES:
        claim = f"EMSSA's chosen plan is best on {measure(name).label}"
        yield _emssa_is_best(methods, readings, name, claim)
    yield _emssa_is_best(methods, readings, "hypervolume", "EMSSA's front is best (by hypervolume)")

    off = ("no-start", "no-chaos", "no-discrete", "no-levy")
    helps, hurts = (_with_verdict(ablations, off, "hypervolume", v) for v in ("worse", "better"))
    evidence = (
        f"Hypervolume falls significantly with: {_tally(helps)}. It rises with: {_tally(hurts)}."
    )
    yield "Each enhancement helps", _verdict(set(helps) == set(off), hurts), evidence

    time, (faster, dearer, saved) = (
        _savings(methods, outcomes, "time_s"),
        _with_their_ferry(methods, outcomes),
    )
    held = min(min(shares) for shares in time.values()) >= 0.5
    yield (
        "Beamforming saves 50 to 90% of the time",
        _verdict(held, min(*saved, *time["multi-hop"]) < 0.5),
        f"EMSSA saves {_ranges(time)}, at top speed. But our ferry is {min(faster):.1f} to "
        f"{max(faster):.1f} times as fast as the paper's, against which it saves "
        f"{', '.join(f'{share:.0%}' for share in saved)} in Tables VI to IX.",
    )

    energy = _savings(methods, outcomes, "energy_j")
    wins = [share > 0 for shares in energy.values() for share in shares]
    yield (
        "Beamforming usually saves energy",
        _verdict(2 * sum(wins) > len(wins), 2 * sum(wins) < len(wins)),
        f"In {sum(wins)} of {len(wins)} comparisons: {_ranges(energy)}, at their thriftiest. Our "
        f"ferry uses {min(dearer):.1f} to {max(dearer):.1f} times the energy of the paper's, whose "
        "ferry is thriftier than its EMSSA in the large cases.",
    )
    yield (
        "Time and energy conflict",
        _verdict(max(correlations) < 0, False),
        f"Along EMSSA's fronts they rise together: the median rank correlation is "
        f"{min(correlations):.2f} to {max(correlations):.2f}. With our inputs, hovering "
        "to transmit takes most of the energy. Within one leg they do conflict.",
    )
    kept = bearings.kept_share(by_error["emssa"])
    yield (
        "An eavesdropper's rough direction is enough",
        _verdict(kept > 2 / 3, kept < 1 / 3),
        f"{bearings.ROUGH_DEG}° off, EMSSA's quietest plan keeps {kept:.0%} of its lead over an "
        "unknown bearing, in paper-small-los. A plan made for that error keeps "
        f"{bearings.kept_share(by_error['told']):.0%}.",
    )


def table(*measured):
    rows = [list(claim) for claim in _claims(*measured)]
    return markdown(Table(["claim", "here", "evidence (cases of 4)"], rows, text_columns=3))
