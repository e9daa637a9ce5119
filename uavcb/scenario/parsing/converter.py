"""The one strict converter between TOML tables and attrs objects.

cattrs on its own turns 8.9 into 8 and "false" into True, and its formatter drops the reasons. The
hooks here refuse every lossy cast, and :func:`structure` reports all mistakes at once.
"""

import math
import numbers
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import attrs
import cattrs
import cattrs.cols
import cattrs.gen
import numpy as np
from cattrs.errors import (
    ClassValidationError,
    ForbiddenExtraKeysError,
    IterableValidationError,
    IterableValidationNote,
)

from uavcb.errors import InputError, Mistake, Steps, suggestion
from uavcb.physics.radio.channel import ElevationLos, Environment
from uavcb.scenario.parsing.notation import Axis, read_angle_deg
from uavcb.scenario.types import (
    MAX_COORDINATE_M,
    MAX_ELEMENTS,
    NO_LIMIT_DB,
    OSCILLATORS,
    Antenna,
    Bounds,
    ExtraLoss,
    ExtraLosses,
    Fleet,
    Interval,
    Latitude,
    Longitude,
    LossLimit,
    Name,
    Oscillator,
    Point,
    Points,
)

T = TypeVar("T")
Hook = Callable[[Any, Any], Any]

MAX_NAME_LENGTH = 200
_SHAPE_KEYS = ("file", "where", "crs", "within_m", "sheet", "layer")
_SOURCE_KEYS = ("scatter", "grid", *_SHAPE_KEYS, "columns", "distinct", "height_m")
"""Keys that stand in for ``positions``, and are gone by the time a table is converted."""


class Unquoted(str):
    """Text from a flag, where there are no quotes to blame."""


def shown(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    if isinstance(value, Mapping):
        return "a table"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _number(value: object, _: object = None) -> float:
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        quoted = isinstance(value, str) and not isinstance(value, Unquoted)
        hint = ", without quotes" if quoted else ""
        raise ValueError(f"must be a number{hint}, not {shown(value)}")
    if not -1e300 < float(min(max(value, -1e300), 1e300)) < 1e300:
        raise ValueError(f"must be a finite number, within ±1e300, not {shown(value)}")
    return float(value) + 0.0  # -0.0 would hash as another scenario


def _loss_limit(value: object, _: object) -> float:
    loss_db = NO_LIMIT_DB if value in (math.inf, "inf") else _number(value)
    Bounds(0, math.inf).check(loss_db)
    return min(loss_db, NO_LIMIT_DB)


def _integer(value: Any, _: object) -> int:
    if not _number(value).is_integer():
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(value)


def _boolean(value: object, _: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, without quotes, not {shown(value)}")
    return value


def _text(value: object, _: object = None) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {shown(value)}")
    return value.encode(errors="backslashreplace").decode()  # a file's name may not be Unicode


def _name(value: object, _: object) -> str:
    name = str(value) if type(value) is int else _text(value)
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"must have 1 to {MAX_NAME_LENGTH} characters, not {shown(name)}")
    return name


def _angle_hook(axis: Axis) -> Hook:
    def angle_deg(value: object, _: object) -> float:
        given = value if isinstance(value, str) else _number(value)
        try:
            return read_angle_deg(given, axis)
        except ValueError as error:
            raise ValueError(f"{shown(value)} {error}") from None

    return angle_deg


def _choice(value: object, kind: Any) -> str:
    word = _text(value).strip().lower().replace("_", "-").replace(" ", "-")
    if word not in get_args(kind):
        raise ValueError(f"cannot be {shown(value)}; {suggestion(word, get_args(kind))}")
    return word


def _list(value: object, example: str) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise ValueError(f"must be {example}, not {shown(value)}")
    return list(value)


def _coordinates(value: object, counts: tuple[int, ...], example: str) -> list[float]:
    coordinates = [_number(item) for item in _list(value, example)]
    if len(coordinates) not in counts:
        raise ValueError(f"must be {example}, not {shown(value)}")
    if max(map(abs, coordinates)) > MAX_COORDINATE_M:
        raise ValueError(f"must be within {MAX_COORDINATE_M:g} m of the origin, not {shown(value)}")
    return coordinates


def _point(value: object, _: object = None) -> tuple[float, ...]:
    return (*_coordinates(value, (2, 3), "[x, y] or [x, y, z] in metres"), 0.0)[:3]


def _interval(value: object, _: object) -> tuple[float, float]:
    low, high = _coordinates(value, (2,), "[low, high] in metres")
    if low > high:
        raise ValueError(f"must be [low, high]; write [{high:g}, {low:g}]")
    return low, high


def _each(items: list[Any], hook: Hook, kind: Any) -> tuple[Any, ...]:
    values, errors = [], []
    for index, item in enumerate(items):
        try:
            values.append(hook(item, kind))
        except (ValueError, ExceptionGroup) as error:
            error.add_note(IterableValidationNote("in a list", index, kind))
            errors.append(error)
    if errors:
        raise IterableValidationError("in a list", errors, kind)
    return tuple(values)


def _fleet(value: object, _: object) -> object:
    if isinstance(value, str):
        raise ValueError(f'must be a count, or names such as ["A", "C"], not {shown(value)}')
    if not isinstance(value, list | tuple):
        Bounds(1, MAX_ELEMENTS).check(count := _integer(value, int))
        return count
    if not value:
        raise ValueError("names no UAV; name at least one")
    return _each(list(value), _name, Name)


def _extra_losses(value: object, _: object) -> tuple[float, ...]:
    hook = _CONVERTER.get_structure_hook(ExtraLoss)
    if isinstance(value, list | tuple):
        return _each(list(value), hook, ExtraLoss)
    return (hook(value, ExtraLoss),)


def _points(value: object, _: object) -> tuple[Any, ...]:
    example = "a list of points such as [[0, 0], [5, 8]]"
    items = _list(value, example)
    if not items or not any(isinstance(item, list | tuple | np.ndarray | dict) for item in items):
        raise ValueError(f"must be {example}, not {shown(value)}")
    return _each(items, _point, Point)


def _tuple_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    item_kind = get_args(kind)[0]
    hook = converter.get_structure_hook(item_kind)
    example = "a list of tables, each headed [[...]]" if attrs.has(item_kind) else "a list"
    return lambda value, _: _each(_list(value, example), hook, item_kind)


def _bounded_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    base, bounds = get_args(kind)
    hook = converter.get_structure_hook(base)

    def bounded(value: object, _: object) -> Any:
        number = hook(value, base)
        bounds.check(number)
        return number

    return bounded


def _optional_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    base = get_args(kind)[0]
    hook = converter.get_structure_hook(base)
    return lambda value, _: None if value is None else hook(value, base)


def _not_keys(kind: Any) -> dict[str, Any]:
    """For cattrs, the fields that are records and no keys of a file."""
    omitted = cattrs.gen.override(omit=True)
    return {field.name: omitted for field in attrs.fields(kind) if not field.eq}


def _table_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    if attrs.has(kind):
        hook: Hook = cattrs.gen.make_dict_structure_fn(kind, converter, **_not_keys(kind))
    else:
        hook = cattrs.cols.mapping_structure_factory(kind, converter)

    def table(value: object, _: object) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError(f"must be a table of keys, not {shown(value)}")
        return hook(value, kind)

    return table


def _antenna_hook(converter: cattrs.Converter) -> Hook:
    table = _table_hook(Antenna, converter)
    kinds = attrs.fields(Antenna).kind.type

    def antenna(value: object, _: object) -> Any:
        if isinstance(value, Mapping):
            return table(value, Antenna)
        try:
            return table({"kind": _choice(value, kinds)}, Antenna)
        except ValueError:
            raise ValueError(
                f'cannot be {shown(value)}; write "isotropic", "dipole", {{ gain_dbi = 8 }} or '
                '{ file = "mast.msi" }'
            ) from None

    return antenna


def _oscillator_hook(converter: cattrs.Converter) -> Hook:
    table = _table_hook(Oscillator, converter)

    def oscillator(value: object, _: object) -> Any:
        if isinstance(value, Mapping):
            return table(value, Oscillator)
        if known := OSCILLATORS.get(str(value).strip().lower()):
            return known
        raise ValueError(
            f'cannot be {shown(value)}; write "crystal", "tcxo", "ocxo" or '
            "{ q1_s = 1e-21, q2_per_s = 3.9e-19 }"
        )

    return oscillator


def _environment_hook(converter: cattrs.Converter) -> Hook:
    table = _table_hook(ElevationLos, converter)

    def environment(value: object, _: object) -> Any:
        if not isinstance(value, Mapping):
            return _choice(value, Environment)
        curve = table(value, ElevationLos)
        if not (0 < curve.a <= 90 and 0 < curve.b <= 5):
            raise ValueError("needs an a over 0 and up to 90, and a b over 0 and up to 5")
        return curve

    return environment


def _antenna_value(antenna: Antenna) -> Any:
    own = attrs.asdict(antenna, filter=lambda field, value: value != field.default)
    return antenna.kind if own.keys() <= {"kind"} else own


def _is_generic(*origins: object) -> Callable[[Any], bool]:
    return lambda kind: get_origin(kind) in origins


def _make_converter() -> cattrs.Converter:
    made = cattrs.Converter(forbid_extra_keys=True, detailed_validation=True)
    plain: dict[Any, Hook] = {float: _number, int: _integer, bool: _boolean, str: _text}
    plain |= {Name: _name, Point: _point, Points: _points, Interval: _interval}
    plain |= {Latitude: _angle_hook("latitude"), Longitude: _angle_hook("longitude")}
    plain |= {LossLimit: _loss_limit, Fleet: _fleet, ExtraLosses: _extra_losses}
    for kind, hook in plain.items():
        made.register_structure_hook(kind, hook)
    made.register_structure_hook_func(_is_generic(Literal), _choice)
    factories: list[tuple[Callable[[Any], bool], Any]] = [
        (_is_generic(tuple), _tuple_hook),
        (_is_generic(Annotated), _bounded_hook),
        (_is_generic(Union, types.UnionType), _optional_hook),
        (_is_generic(dict), _table_hook),
        (attrs.has, _table_hook),
    ]
    for applies, factory in factories:
        made.register_structure_hook_factory(applies, factory)
    made.register_unstructure_hook_factory(
        attrs.has, lambda kind: cattrs.gen.make_dict_unstructure_fn(kind, made, **_not_keys(kind))
    )
    made.register_structure_hook(Antenna, _antenna_hook(made))
    made.register_unstructure_hook(Antenna, _antenna_value)
    made.register_structure_hook(Oscillator, _oscillator_hook(made))
    made.register_structure_hook_func(
        lambda kind: kind == Environment | ElevationLos, _environment_hook(made)
    )
    return made


_CONVERTER = _make_converter()


def _mistakes(error: BaseException, steps: Steps) -> Iterator[Mistake]:
    if isinstance(error, ClassValidationError):
        for inner, attribute in error.group_exceptions()[0]:
            yield from _mistakes(inner, (*steps, attribute.name))
        for inner in error.group_exceptions()[1]:
            yield from _mistakes(inner, steps)
    elif isinstance(error, IterableValidationError):
        for inner, item in error.group_exceptions()[0]:
            yield from _mistakes(inner, (*steps, item.index))
    elif isinstance(error, ForbiddenExtraKeysError):
        known = [field.name for field in attrs.fields(error.cl) if field.eq]
        if "positions" in known:
            known += _SOURCE_KEYS
        elif "area" in known:
            known += [*_SHAPE_KEYS, "where_not"]
        elif "grid" in known:
            known += ["file", "crs", "unit"]
        known += ["file", "name", "gain_dbd", "beamwidth_deg"] if error.cl is Antenna else []
        for extra in sorted(error.extra_fields):
            fix = suggestion(extra, known) if known else "remove it"
            yield Mistake.at((*steps, extra), f"unknown key; {fix}")
    elif isinstance(error, KeyError):
        yield Mistake.at(steps, "is required; add it")
    else:
        yield Mistake.at(steps, str(error))


def structure(value: object, kind: type[T], key: str = "") -> T:
    """Convert parsed TOML to ``kind``, or raise InputError with every mistake under ``key``."""
    try:
        return _CONVERTER.structure(value, kind)
    except (ValueError, ExceptionGroup) as error:
        raise InputError(*_mistakes(error, (key,) if key else ())) from None


def unstructure(value: object) -> Any:
    """Plain tables for an attrs object. TOML has no null, so None is left out."""
    return _without_none(_CONVERTER.unstructure(value))


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
        return [_without_none(item) for item in value]
    return value


def is_finite_tree(value: object) -> bool:
    """Whether a parsed value holds only what JSON can too: no NaN, infinity or date."""
    if isinstance(value, Mapping):
        return all(map(is_finite_tree, value.values()))
    if isinstance(value, list | tuple):
        return all(map(is_finite_tree, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
