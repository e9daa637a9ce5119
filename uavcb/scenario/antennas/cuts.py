"""A pattern's two cuts as the model takes them, from rows of angles and losses."""

import re
from collections.abc import Sequence

import numpy as np

from uavcb.errors import InputError, Mistake

NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
MOST_ROWS = 3601
Rows = Sequence[tuple[float, float]]
_LEAST_ROWS = 4
_MOST_LEAST_LOSS_DB = 3.0


def number(text: str) -> float:
    return float(text.replace(",", "."))


def numbers_in(text: str) -> list[float] | None:
    """None if the text has anything else, but for spaces and semicolons."""
    words = re.split(r"[\s;]+|, ", text.strip().lower().replace("−", "-").strip(";"))
    return [*map(number, words)] if all(re.fullmatch(NUMBER, word) for word in words) else None


def cuts_of(horizontal: Rows, vertical: Rows) -> dict[str, list[float]]:
    """The keys of an :class:`Antenna`. Angles run clockwise, and downward from the front."""
    level_db, upright_db = _losses_db("horizontal", horizontal), _losses_db("vertical", vertical)
    return {"horizontal_db": level_db, "vertical_db": _in_the_front_plane(level_db, upright_db)}


def _in_the_front_plane(horizontal_db: list[float], vertical_db: list[float]) -> list[float]:
    """The vertical cut at azimuth 0, where the model takes it. Makers cut through the peak."""
    front_db = horizontal_db[0]
    squint_db = front_db - max(min(horizontal_db), min(front_db, *vertical_db))
    in_front = np.cos(2 * np.pi * np.arange(len(vertical_db)) / len(vertical_db)) > 0
    return [round(loss, 4) for loss in (vertical_db + squint_db * in_front).tolist()]


def _losses_db(name: str, rows: Rows) -> list[float]:
    """At even steps of a degree or less, from 0."""
    key = name.upper()
    if not _LEAST_ROWS <= len(rows) <= MOST_ROWS:
        text = f"has {len(rows)} rows, not 360; the file may be cut short"
        raise InputError(Mistake(key, text))
    angles_deg, losses_db = np.array(rows).T
    if not np.isfinite([angles_deg, losses_db]).all():
        raise InputError(Mistake(key, "has a number that is too large"))
    if losses_db.max() <= 0:  # some makers write levels, not losses
        losses_db = -losses_db
    if not -0.1 < losses_db.min() <= _MOST_LEAST_LOSS_DB and name == "vertical":
        text = f"has a least loss of {losses_db.min():g} dB; give each as a loss from the peak"
        raise InputError(Mistake(key, text))
    if losses_db.min() < -0.1:
        raise InputError(Mistake(key, "mixes gains and losses; give each as a loss from the peak"))
    steps = max(360, len(np.unique(angles_deg % 360)))
    even_db = np.interp(np.arange(steps) * 360 / steps, angles_deg, losses_db.clip(0), period=360)
    return [round(loss, 4) for loss in even_db.tolist()]
