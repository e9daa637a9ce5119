"""A radio log: a table with a row for each reading of a link's signal."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from uavcb.errors import InputError, Mistake, first_of
from uavcb.loading.logs.columns import find_name, log_columns, log_number
from uavcb.model.links.arrays import link_names
from uavcb.scenario.datasheets import noise_dbm
from uavcb.scenario.parsing.notation import is_blank, tidy
from uavcb.scenario.schema import Scenario
from uavcb.scenario.sites.tables.sheets import MOST_TITLE_ROWS, Records

_MOST_MISTAKES = 10


class Reading(NamedTuple):
    """``link`` counts the clusters, then the stations. ``time_s`` is NaN if the log has none."""

    link: int
    snr_db: float
    time_s: float


def _is_header(cells: Sequence[str]) -> bool:
    columns = log_columns(cells)
    return "link" in columns and not columns.keys().isdisjoint({"snr_db", "rssi_dbm"})


def read_radio_log(records: Callable[[], Records], scenario: Scenario) -> list[Reading] | None:
    """None if the table has no such header. A row with no level, such as a lost packet, is NaN.

    ``rssi_dbm`` is taken for the signal's power: SNR = RSSI - the noise in the link's band.
    """
    top = itertools.islice(records(), MOST_TITLE_ROWS)
    if not (header := next((row for row in top if _is_header(row[1])), None)):
        return None
    columns, names = log_columns(header[1]), link_names(scenario)
    bands_hz = [cluster.bandwidth_hz for cluster in scenario.clusters]
    bands_hz += [scenario.radio.bandwidth_hz] * scenario.base_stations.count
    readings, mistakes = [], dict[str, Mistake]()
    for number, cells in itertools.dropwhile(lambda row: row[0] <= header[0], records()):
        row = {name: cells[i] if i < len(cells) else "" for name, i in columns.items()}
        of_units = is_blank(row["link"]) and not re.search(r"\d", "".join(row.values()))
        if of_units or cells == header[1]:
            continue
        try:
            if any(map(tidy, cells[len(header[1]) :])):
                raise ValueError(
                    "has more cells than the header; put quotes around a decimal comma"
                )
            link = find_name(row["link"], names, "link")
            snr_db, rssi_dbm, time_s = (
                log_number(row.get(name, ""), name) for name in ("snr_db", "rssi_dbm", "time_s")
            )
        except ValueError as error:
            mistakes.setdefault(str(error), Mistake(f"row {number}", str(error)))
            continue
        if "snr_db" not in columns and scenario.interferers:
            text = "cannot tell the signal from the scenario's interferers; log snr_db"
            raise InputError(Mistake("rssi_dbm", text))
        if "snr_db" not in columns:
            snr_db = rssi_dbm - noise_dbm(scenario.radio, bands_hz[link])
        readings.append(Reading(link, snr_db, time_s))
    if mistakes:
        raise InputError(*first_of([*mistakes.values()], _MOST_MISTAKES, "mistakes"))
    return readings
