"""Mistakes in ``[episode]``, and in how eavesdroppers and stations move."""

from collections.abc import Iterator

from uavcb.errors import Mistake, suggestion
from uavcb.scenario.episode_keys import TERMS
from uavcb.scenario.schema import Scenario


def episode_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    for key, motion in scenario.motions.items():
        corners = {corner[:2] for corner in motion.line or ()}
        if motion.model == "route" and len(corners) < 2:
            yield Mistake(f"{key}.line", "is required for a route; give two or more corners")
        elif motion.model != "route" and corners:
            yield Mistake(f"{key}.line", 'goes with model = "route"; set that, or remove this')
    for index, listener in enumerate(scenario.eavesdroppers):
        if listener.motion and not listener.position:
            yield Mistake(f"eavesdroppers.{index}.motion", "needs a position to start from")
    if scenario.base_stations.motion and any(scenario.base_stations.extra_loss_db):
        text = "belongs to a station's place, and these stations move; remove one of the two"
        yield Mistake("base_stations.extra_loss_db", text)
    if not (episode := scenario.episode):
        return
    if not any(episode.rewards.values()):
        yield Mistake("episode.rewards", f"weighs nothing; give one of {', '.join(TERMS)}")
    for name in (name for name in episode.rewards if name not in TERMS):
        yield Mistake(f"episode.rewards.{name}", f"is no term; {suggestion(name, TERMS)}")
    for name in (name for name in episode.reference if name not in TERMS):
        yield Mistake(f"episode.reference.{name}", f"is no term; {suggestion(name, TERMS)}")
