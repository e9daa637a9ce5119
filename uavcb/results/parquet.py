"""The result file: one Parquet file a run, one row a plan.

A later release may add columns. A reader ignores those that it does not know, and works out the
figures that a file lacks from its plans.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from uavcb.analysis.deferred_metrics import fill_sidelobes
from uavcb.errors import InputError, Mistake
from uavcb.loading.goal_checks import model_mistakes
from uavcb.model.evaluator import Evaluator
from uavcb.model.metrics import FROM_STRESS, METRICS
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE, LEAKAGE_DB, WORST_SECRECY_BPS
from uavcb.model.mission_model import Model
from uavcb.model.plan import PLAN_KEYS, WAYPOINT_KEYS, Plans
from uavcb.model.plan_shapes import check_shapes, shape_of
from uavcb.model.privacy import is_private
from uavcb.numerics.arrays import Floats
from uavcb.results.folder import EPISODES_KEY, only_result
from uavcb.results.result import Header, Result, RunInfo
from uavcb.scenario.given import given_of
from uavcb.scenario.parsing.converter import structure, unstructure
from uavcb.scenario.schema import DEFAULT_OBJECTIVES, Scenario, UserFunctions
from uavcb.scenario.serialise import from_toml, to_toml

FORMAT = 3
_FORMAT = b"uavcb.format"
SCENARIO_KEY = b"uavcb.scenario"
RUN_KEY = b"uavcb.run"
CHECKSUM_KEY = b"uavcb.checksum"
_RUN_COLUMNS = ("scenario", "problem", "overrides", "algorithm", "label", "seed", "run")
_ROW_COLUMNS = {name: pa.int64() if name == "seed" else pa.string() for name in _RUN_COLUMNS} | {
    "plan": pa.int32(),
    "chosen": pa.bool_(),
}
_FRONTS = "fronts_so_far"
_ITEM_TYPES = {int: pa.int32(), float: pa.float64(), bool: pa.bool_()}
_DAMAGED = "is damaged or cut short; solve its scenario again"


def _plan_columns(*, optional: bool) -> dict[str, Any]:
    """Their types: a list for each axis."""
    return {
        name: reduce(lambda kind, _: pa.list_(kind), key.axes, _ITEM_TYPES[key.dtype])
        for name, key in PLAN_KEYS.items()
        if key.optional == optional
    }


def _columns(figures: Iterable[str]) -> dict[str, Any]:
    """The types of the columns that every result with these figures has."""
    return _ROW_COLUMNS | dict.fromkeys(figures, pa.float64()) | _plan_columns(optional=False)


def to_bytes(result: Result) -> bytes:
    """The contents of a result's file."""
    header, count = attrs.asdict(result.header), len(result)
    identity = header | {"overrides": json.dumps(result.overrides, sort_keys=True)}
    columns: dict[str, Any] = {name: [identity[name]] * count for name in _RUN_COLUMNS}
    columns |= {"plan": np.arange(count), "chosen": np.arange(count) == result.chosen}
    for name in header["chosen"]:
        columns[name] = pa.array(result.figures[name], mask=np.isnan(result.figures[name]))
    for key in PLAN_KEYS:
        values = getattr(result.plans, key)
        columns[key] = pa.nulls(count) if values is None else nested_lists(values, count)
    if result.plans.waypoint_count:  # each row holds its own, with no padding
        rows = [result.plans[row].to_lists() for row in range(count)]
        columns |= {key: [row.get(key, []) for row in rows] for key in WAYPOINT_KEYS}
    columns["objectives"] = [json.dumps(header["objectives"])] * count
    columns[_FRONTS] = [result.fronts_so_far.tolist(), *[None] * (count - 1)]
    header["own"] = unstructure(result.scenario.own)
    scenario = to_toml(result.scenario).encode()
    header["given"] = given_of(result.scenario)
    header["solved_format"] = result.scenario.solved_format
    run = json.dumps(header.pop("info") | header, allow_nan=False).encode()
    metadata = {_FORMAT: str(FORMAT), SCENARIO_KEY: scenario, RUN_KEY: run}
    types = _columns(header["chosen"]) | _plan_columns(optional=True)
    types |= {"objectives": pa.string(), _FRONTS: pa.list_(pa.list_(pa.float64()))}
    table = pa.table(columns).cast(pa.schema(types))
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata(metadata | {CHECKSUM_KEY: footer_checksum(scenario, run)}),
        sink,
        write_page_checksum=True,
        use_dictionary=False,
    )
    return bytes(sink.getvalue())


def footer_checksum(scenario: bytes, run: bytes) -> bytes:
    """Page checksums leave the footer out, so its text has one of its own."""
    return hashlib.sha256(scenario + run).hexdigest().encode()


def nested_lists(values: Any, count: int) -> Any:
    """An array with a leading axis of plans, or one such for each cluster, as nested lists."""
    if isinstance(values, tuple):
        flat = np.concatenate(values or [np.empty((count, 0))], axis=1).ravel()
        sizes = [np.tile([part.shape[1] for part in values], count), np.full(count, len(values))]
    else:
        flat, shape = values.ravel(), values.shape
        sizes = [np.full(np.prod(shape[:axis]), shape[axis]) for axis in range(values.ndim)[:0:-1]]
    column = pa.array(flat)
    for lengths in sizes:
        column = pa.ListArray.from_arrays(np.append(0, lengths.cumsum()).astype(np.int32), column)
    return column


@contextlib.contextmanager
def parquet_file(path: Path) -> Iterator[Any]:
    """Whatever goes wrong inside names the file."""
    try:
        # Opened here so that pyarrow never takes the name for a URI.
        with path.open("rb") as source:
            if source.read(4) != b"PAR1":
                raise InputError("is not a Parquet file; results come from `uavcb solve`")
            yield pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
    except InputError as error:
        raise error.within(path) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(Mistake.of(path, f"cannot be read: {error.strerror}")) from None
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        reason = str(error).partition("\n")[0][:120]
        raise InputError(Mistake.of(path, f"{_DAMAGED} ({reason})")) from None


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Header]]:
    with parquet_file(path) as file:
        yield file, _header(file)


def _header(file: Any) -> Header:
    schema = file.schema_arrow
    metadata = schema.metadata or {}
    if EPISODES_KEY in metadata:
        raise InputError("holds episodes, and no front; open it with compare, plot or tui")
    if _FORMAT not in metadata:
        raise InputError(
            Mistake("uavcb.format", "is missing, so this Parquet file is not a uavcb result")
        )
    if (version := int(metadata[_FORMAT])) > FORMAT:
        raise InputError(
            Mistake(
                "uavcb.format",
                f"{version} is newer than this uavcb reads ({FORMAT}); upgrade uavcb",
            )
        )
    if metadata[CHECKSUM_KEY] != footer_checksum(metadata[SCENARIO_KEY], metadata[RUN_KEY]):
        raise InputError(_DAMAGED)
    run = json.loads(metadata[RUN_KEY])
    found = dict(zip(schema.names, schema.types, strict=True))
    if any(found.get(name) != kind for name, kind in _columns(run["chosen"]).items()):
        raise InputError(_DAMAGED)
    if "objectives" not in run:  # format 1
        run["objectives"] = [n for n in DEFAULT_OBJECTIVES if run["chosen"][n] is not None]
    own = run["own"] = structure(run["own"], UserFunctions) if "own" in run else UserFunctions()
    run["objectives"] = [*map(own.known, run["objectives"])]
    run["chosen"] = {own.known(name): value for name, value in run["chosen"].items()}
    if unknown := [name for name in run["objectives"] if name not in (*METRICS, *own.names)]:
        text = f"{unknown[0]} is no figure of this uavcb; upgrade uavcb"
        raise InputError(Mistake("goal.objectives", text))
    if "private" not in run:
        run["private"] = _was_private(run["chosen"], metadata)
    run["info"] = RunInfo(**{key: run[key] for key in attrs.fields_dict(RunInfo) if key in run})
    return Header(**{key: run[key] for key in attrs.fields_dict(Header) if key in run})


def _scenario(metadata: dict[bytes, bytes]) -> Scenario:
    run = json.loads(metadata[RUN_KEY])
    solved_format = run.get("solved_format", int(metadata[_FORMAT]))
    return from_toml(metadata[SCENARIO_KEY].decode(), run.get("given"), solved_format)


def _was_private(chosen: dict[str, float | None], metadata: dict[bytes, bytes]) -> bool:
    """For formats 1 and 2, which did not record it. Only a chance needs the scenario's bound."""
    if chosen.get(INTERCEPT_CHANCE.name) is not None:
        return bool(is_private(chosen, _scenario(metadata)))
    return chosen[LEAKAGE_DB.name] is None or chosen.get(WORST_SECRECY_BPS.name) != 0


def _rows(file: Any, header: Header, columns: list[str] | None = None) -> Any:
    table = file.read(columns, use_threads=False)
    if table.num_rows != header.plans:
        raise InputError(_DAMAGED)
    return table


def _stored(header: Header) -> list[str]:
    """The file's figures that this release knows."""
    return [name for name in (*METRICS, *FROM_STRESS, *header.own.names) if name in header.chosen]


def _figures(table: Any, header: Header) -> dict[str, Floats]:
    return {name: np.array(table[name].to_pylist(), dtype=float) for name in _stored(header)}


def read_header(path: Path, *, verify: bool = False) -> Header:
    """A result's footer alone. ``verify`` also reads every page and checks its checksum."""
    with _opened(path) as (file, header):
        if verify:
            _rows(file, header)
        return header


def read_figures(path: Path) -> tuple[Header, dict[str, Floats]]:
    """A result's footer and its front's figures. The plans are read only if it lacks some."""
    with _opened(path) as (file, header):
        if METRICS.keys() <= header.chosen.keys():
            return header, _figures(_rows(file, header, _stored(header)), header)
        result = _result(file, header, expensive=False)
        now = result.header
        return attrs.evolve(header, chosen=now.chosen, private=now.private), result.figures


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read a result file, or a folder that holds exactly one.

    Raises:
        InputError: if it is missing, damaged, not a result, or of a newer format.
    """
    path = only_result(Path(path))
    with _opened(path) as (file, header):
        return attrs.evolve(_result(file, header), path=path)


def from_bytes(contents: bytes) -> Result:
    """The inverse of :func:`to_bytes`."""
    file = pq.ParquetFile(pa.BufferReader(contents))
    return _result(file, _header(file))


def read_fronts_so_far(path: Path) -> Floats:
    with _opened(path) as (file, header):
        held = {_FRONTS} & set(file.schema_arrow.names)
        return _fronts(_rows(file, header, ["plan", *held]), header)


def _fronts(table: Any, header: Header) -> Floats:
    points = table[_FRONTS][0].as_py() if _FRONTS in table.column_names else None
    return np.reshape(points or [], (-1, 1 + len(header.objectives)))


def _result(file: Any, header: Header, *, expensive: bool = True) -> Result:
    table = _rows(file, header)
    scenario = _scenario(file.schema_arrow.metadata)
    if mistakes := list(model_mistakes(scenario)):
        raise InputError(*(m._replace(text="is from a newer uavcb; upgrade") for m in mistakes))
    plans, figures = _plans(table, scenario), _figures(table, header)
    if not METRICS.keys() <= figures.keys():
        model = Model(scenario)
        figures = Evaluator(model)(plans, whole=True).figures | figures
        fill_sidelobes(model, plans, figures, None if expensive else ())
    return Result(
        scenario=scenario,
        overrides=header.overrides,
        run=header.run,
        plans=plans,
        figures=figures,
        chosen=table["chosen"].to_pylist().index(True),
        info=header.info,
        fronts_so_far=_fronts(table, header),
    )


def _is_absent(table: Any, name: str) -> bool:
    return name not in table.column_names or bool(table[name].null_count)


def _plans(table: Any, scenario: Scenario) -> Plans:
    arrays: dict[str, Any] = {}
    for name, key in PLAN_KEYS.items():
        if name in WAYPOINT_KEYS or (key.optional and _is_absent(table, name)):
            continue
        column = table[name].combine_chunks()
        while pa.types.is_list(column.type):
            column = column.flatten()
        rows = np.array(column.to_numpy(zero_copy_only=False))
        rows = rows.reshape(table.num_rows, len(column) // table.num_rows)
        if key.is_ragged:
            ends = np.cumsum([cluster.select for cluster in scenario.clusters], dtype=int)
            arrays[name] = np.split(rows, ends, axis=1)[:-1]
        else:
            arrays[name] = rows.reshape(len(rows), *(size for size, _ in shape_of(key, scenario)))
    plans = Plans(**arrays)
    if not _is_absent(table, WAYPOINT_KEYS[0]):
        each = (
            {key: own or None for key, own in row.items()}
            for row in table.select(WAYPOINT_KEYS).to_pylist()
        )
        plans = Plans.of(*(attrs.evolve(plans[row], **keys) for row, keys in enumerate(each)))
    check_shapes(plans, scenario)
    return plans
