"""A calibration as tables and sentences."""

from collections.abc import Iterator

from uavcb.errors import printable
from uavcb.present.calibration import THIRDS, Calibration
from uavcb.present.quantities import Quantity, headings
from uavcb.present.tables import Table

_OF_LINKS = {
    "readings": Quantity("readings", decimals=0),
    "median_snr_db": Quantity("model", "dB"),
    "residual_db": Quantity("residual", "dB"),
    **{key: Quantity(key.partition("_")[0], "dB") for key in THIRDS},
    "extra_loss_db": Quantity("extra loss", "dB"),
}
_OF_LEGS = {f"{name}_s": Quantity(name, "s") for name in ("planned", "flown", "late")}


def links_table(found: Calibration) -> Table:
    rows = [
        [
            printable(row["name"]),
            *(shown.number(row[key]) for key, shown in _OF_LINKS.items()),
            "–" if row["left_alone"] else f"{row['low_db']:z.1f} to {row['high_db']:z.1f}",
        ]
        for row in found.table().rows()
    ]
    return Table(["link", *headings(_OF_LINKS.values()), "95%\ndB"], rows)


def legs_table(found: Calibration) -> Table:
    """Each leg, by the UAV that was latest on it."""
    legs = found.legs().rows()
    latest = {row["name"]: row for row in legs} | {
        row["name"]: row for row in sorted(legs, key=lambda row: row["late_s"])
    }
    rows = [
        [printable(name), printable(row["uav"]), *(q.number(row[k]) for k, q in _OF_LEGS.items())]
        for name, row in latest.items()
    ]
    return Table(["leg", "latest UAV", *headings(_OF_LEGS.values())], rows, text_columns=2)


def hover_lines(found: Calibration) -> Iterator[str]:
    flight, model = found.flight, found.result.model
    if flight and flight.hold_m is not None:
        yield (
            f"In {flight.hover_s:,.0f} s of hover, the UAVs held their places to "
            f"{flight.hold_m:.2f} m on each axis; the plan had {model.scenario.errors.hold_m:g} m."
        )
    if flight and flight.hover_w:
        planned_w = model.flight.hover_w
        yield f"They hovered on {flight.hover_w:,.0f} W; the plan had {planned_w:,.0f} W."
