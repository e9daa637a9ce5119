"""JSON that is no GeoJSON: lists and keyed objects of points."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from uavcb.errors import InputError
from uavcb.scenario.sites.features import cell_text, only_part
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.headers import position_columns
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.locating import Locator
from uavcb.scenario.sites.tables.sheets import Row, Sheet

_MOST_DEPTH = 4
_SAMPLED = 200


def _flat(item: Any, under: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """An item's cells, under dotted headers."""
    if isinstance(item, dict) and item.get("type") == "Point" and under:
        yield under, f"POINT ({' '.join(map(str, item.get('coordinates') or ()))})"
    elif isinstance(item, dict) and depth < _MOST_DEPTH:
        for key, value in item.items():
            yield from _flat(value, f"{under}.{key}".lstrip("."), depth + 1)
    elif isinstance(item, list) and not under:
        yield from ((str(number), cell_text(value)) for number, value in enumerate(item, 1))
    else:
        yield under, "" if isinstance(item, dict) else cell_text(item)


def _headers(items: list[dict[str, str]], keys: FileKeys) -> dict[str, str]:
    """What each dotted header goes by: its last part, unless that is shared or it is named."""
    whole = dict.fromkeys(key for item in items for key in item)
    lasts, named = Counter(key.rpartition(".")[2] for key in whole), keys.columns.by_role.values()
    return {
        k: k if lasts[k.rpartition(".")[2]] > 1 or k in named else k.rpartition(".")[2]
        for k in whole
    }


def _collections(
    value: Any, keys: FileKeys, under: str = "", depth: int = 0
) -> Iterator[tuple[str, Any]]:
    """The outermost lists and keyed objects whose items have positions, by dotted key."""
    items = (
        [*value.values()] if isinstance(value, dict) else value if isinstance(value, list) else []
    )
    sample = items[:_SAMPLED]
    if sample and all(isinstance(item, dict | list) for item in sample):
        headers = [*_headers([dict(_flat(item)) for item in sample], keys).values()]
        nested = any(
            isinstance(x, dict | list) for item in sample if isinstance(item, list) for x in item
        )
        if not nested and position_columns(headers, keys.columns, loosely=True):
            yield under, value
            return
    if isinstance(value, dict) and depth < _MOST_DEPTH:
        for key, inner in value.items():
            yield from _collections(inner, keys, f"{under}.{key}".lstrip("."), depth + 1)


def list_sheet(document: Any, keys: FileKeys, reach: Reach | None) -> Sheet:
    found = dict(_collections(document, keys))
    if not found:
        raise InputError(
            "is not GeoJSON, and has no list of points with lat and lon, or x and y; name their "
            'keys with columns = { lat = "...", lon = "..." }, or their places in a list from 1'
        )
    own = found[only_part([*found], [*found], keys.part, "layer")]
    keyed = isinstance(own, dict)
    places = [f"item {key!r}" if keyed else f"item {n}" for n, key in enumerate(own, 1)]
    items = [dict(_flat(item)) for item in (own.values() if keyed else own)]
    if keyed:
        label = "id" if "id" not in items[0] else "name" if "name" not in items[0] else "key"
        items = [{label: key} | item for key, item in zip(own, items, strict=True)]
    headers = _headers(items, keys)
    rows = [
        Row(p, [item.get(key, "") for key in headers])
        for p, item in zip(places, items, strict=True)
    ]
    if reach:
        is_far = Locator.of([*headers.values()], keys.columns, keys.crs).far_test(reach)
        rows = [row for row in rows if not is_far(row.cells)]
    return Sheet([*headers.values()], rows, keys.columns, crs=keys.crs, far=len(items) - len(rows))
