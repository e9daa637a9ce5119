"""``uavcb rollout``."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from uavcb.cli.options import WHOLE, Settings
from uavcb.cli.output import note, say, say_table


def rollout(
    task: str,
    /,
    *,
    policy: Annotated[list[str] | None, Parameter(json_list=False)] = None,
    episodes: Annotated[int | None, WHOLE] = None,
    seed: Annotated[int | None, WHOLE] = None,
    action: Literal["velocity", "position", "weights"] | None = None,
    settings: Settings = None,
    out: Path = Path("rollouts"),
) -> None:
    """Play policies against eavesdroppers and stations that move.

    Parameters
    ----------
    task
        A task, such as uavcb/MobileEavesdropper8-v0, or a scenario file.
    policy
        Names, parted by commas: hover (the default), random, line, plane, circle, greedy, gather,
        oracle, or MODULE:NAME of your own. LABEL=NAME renames one.
    episodes
        How many; by default episode.episodes.
    seed
        The first episode's; by default that of the task's evaluation seeds.
    action
        What a policy's action means; by default the task's mode, or velocity.
    out
        The folder for the Parquet files, one for each policy.
    """
    from uavcb.present.policy_tables import policy_key, policy_notes, policy_table
    from uavcb.runs.compare_policies import PolicyComparison
    from uavcb.runs.rollouts import each_rollout
    from uavcb.scenario.overrides import parse_settings

    found = []
    for own in each_rollout(
        task,
        policy or ["hover"],
        episodes=episodes,
        seed=seed,
        out=out,
        overrides=parse_settings(settings),
        action=action,
    ):
        note(f"Wrote {own.path}")
        found.append(own)
    comparison = PolicyComparison(found)
    say(comparison.title)
    say_table(policy_table(comparison))
    say(*policy_notes(comparison), policy_key(comparison))
