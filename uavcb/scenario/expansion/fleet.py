"""Which UAVs fly, and pads laid out as a grid."""

import math
from collections.abc import Sequence
from typing import Annotated

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.numerics.arrays import Floats
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.types import MAX_ELEMENTS, Bounds, Point


@attrs.frozen(kw_only=True)
class PadGrid:
    center: Point = Point((0.0, 0.0, 0.0))
    spacing_m: Annotated[float, Bounds(0, 1e4, open_low=True)]
    count: Annotated[int, Bounds(1, MAX_ELEMENTS)]

    @property
    def positions_m(self) -> Floats:
        """``(count, 3)``, about square, from the centre outward, so the first few are close."""
        columns = math.ceil(math.sqrt(self.count))
        sides = np.array([columns, math.ceil(self.count / columns), 1])
        cells = np.indices(tuple(sides[::-1])).reshape(3, -1).T[:, ::-1] - (sides - 1) / 2
        nearest = (cells**2).sum(axis=1).argsort(kind="stable")[: self.count]
        return np.asarray(np.add(self.center, self.spacing_m * cells[nearest]))


def used_rows(use: object, names: Sequence[object]) -> list[int]:
    """The UAVs that a checked ``swarm.use`` picks, in the order of their starts."""
    if not isinstance(use, tuple):
        assert isinstance(use, int)
        if use > len(names):
            fix = "lower it, add some, or give pads = { grid = { spacing_m = 8 } }"
            raise InputError(
                Mistake("swarm.use", f"is {use}, but there are only {len(names)}; {fix}")
            )
        return [*range(use)]
    known, rows = [*map(str, names)], list[int]()
    for name in use:
        found = [row for row, own in enumerate(known) if own == name]
        found = found or [row for row, own in enumerate(known) if tidy(own) == tidy(name)]
        if not found:
            raise InputError(Mistake("swarm.use", f"{name!r} is no UAV; {suggestion(name, known)}"))
        if len(found) > 1:
            text = f"{len(found)} UAVs are named {name!r}; give each a name of its own"
            raise InputError(Mistake("swarm.use", text))
        if found[0] in rows:
            raise InputError(Mistake("swarm.use", f"names {name!r} twice; remove one"))
        rows += found
    return sorted(rows)
