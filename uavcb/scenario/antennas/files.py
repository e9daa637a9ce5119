"""An antenna's ``file``, in any format."""

from pathlib import Path
from typing import Any

import numpy as np

from uavcb.errors import InputError, Notify
from uavcb.scenario.antennas.msi import is_msi, read_msi
from uavcb.scenario.antennas.planners import is_atoll, read_atoll, read_radio_mobile, read_splat
from uavcb.scenario.sites.formats.files import PointFiles

_SPLAT = (".az", ".el")


def _read(
    files: PointFiles, path: Path, name: str | None, carrier_hz: float | None, notify: Notify
) -> tuple[str, dict[str, Any]]:
    text = files.text(path)
    if is_atoll(text):
        return "Atoll", read_atoll(text, name)
    if name:
        raise InputError("holds one pattern, so name picks nothing; remove it")
    if path.suffix.lower() in _SPLAT:
        pair = [files.beside(path, suffix) for suffix in _SPLAT]
        for suffix in (suffix for suffix, own in zip(_SPLAT, pair, strict=True) if not own):
            notify(f"has no {suffix} file beside it, so that cut is the same all round")
        azimuth, elevation = (files.text(own) if own else None for own in pair)
        return "SPLAT!", read_splat(azimuth, elevation, notify)
    if is_msi(text) or path.suffix.lower() != ".ant":
        return "MSI", read_msi(text, notify, carrier_hz)
    return "Radio Mobile", read_radio_mobile(text)


def read_pattern(
    files: PointFiles,
    path: Path,
    name: str | None,
    given: dict[str, Any],
    carrier_hz: float | None,
    notify: Notify,
) -> tuple[dict[str, Any], str]:
    """The keys of an :class:`Antenna`, under those ``given``; and a line on what was read."""
    format, keys = _read(files, path, name, carrier_hz, notify)
    level_db = keys["horizontal_db"]
    if "gain_dbi" not in (keys := keys | given):
        raise InputError("has no GAIN; add the antenna's gain_dbi or gain_dbd, from its datasheet")
    width_deg = 360 * np.mean(np.less_equal(level_db, np.min(level_db) + 3))
    return keys, f"{path.name}: {format} pattern of {keys['gain_dbi']} dBi, {width_deg:.0f}° wide"
