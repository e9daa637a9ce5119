"""One policy's episodes, and their Parquet file: one row a step."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from uavcb.columns import Columns, Shown
from uavcb.episodes.simulation import weighted
from uavcb.errors import InputError
from uavcb.labels import counted
from uavcb.numerics.arrays import Floats, Ints
from uavcb.results.folder import EPISODES_KEY, EPISODES_SUFFIX, safe_name, write_whole
from uavcb.results.parquet import (
    CHECKSUM_KEY,
    RUN_KEY,
    SCENARIO_KEY,
    footer_checksum,
    nested_lists,
    parquet_file,
)
from uavcb.scenario.episode_keys import TERMS, Episode
from uavcb.scenario.hashing import episode_hash, fingerprint
from uavcb.scenario.schema import Scenario
from uavcb.scenario.serialise import from_toml, to_toml

FORMAT = 1
_FOOTER = ("policy", "action", "overrides", "finished", "versions")


@attrs.frozen(eq=False, kw_only=True)
class Rollout(Shown):
    """The episodes of one policy in one scenario.

    Attributes:
        seeds, hover_returns: ``(episode,)``. The second is what ``hover`` gets on each seed.
        steps: ``(episode, step, ...)`` for each key of a step's ``info``.
        finished: When, in ISO 8601 and UTC.
    """

    scenario: Scenario = attrs.field(repr=lambda scenario: repr(scenario.name))
    policy: str
    action: str
    overrides: dict[str, Any]
    seeds: Ints = attrs.field(repr=lambda seeds: str(len(seeds)))
    steps: dict[str, Floats] = attrs.field(repr=False)
    hover_returns: Floats = attrs.field(repr=False)
    finished: str
    versions: dict[str, str] = attrs.field(repr=False)
    path: Path | None = None

    @property
    def episode(self) -> Episode:
        return self.scenario.episode or Episode()

    @cached_property
    def problem(self) -> str:
        return episode_hash(self.scenario)

    @cached_property
    def rewards(self) -> Floats:
        """``(episode, step)``"""
        return np.asarray(weighted(self.episode.rewards, self.steps).sum(axis=-1))

    @property
    def returns(self) -> Floats:
        """``(episode,)``"""
        return np.asarray(self.rewards.sum(axis=1))

    @property
    def times_s(self) -> Floats:
        """``(step,)``: when each ends."""
        return self.episode.step_s * np.arange(1, self.episode.steps + 1, dtype=np.float64)

    def table(self) -> Columns:
        """A row for each episode: its seed, its return, and each term's mean a step."""
        means = {name: self.steps[name].mean(axis=1).tolist() for name in TERMS}
        return Columns({"seed": self.seeds.tolist(), "return": self.returns.tolist(), **means})

    def _shown(self) -> tuple[str, list[Columns]]:
        episodes = counted(len(self.seeds), "episode")
        return f"{self.scenario.name} {self.policy}: {episodes}", [self.table()]

    def saved_in(self, out: Path) -> "Rollout":
        """Its file is named by what it holds, so it replaces no other episodes."""
        run = fingerprint([self.problem, self.action, self.seeds.tolist(), self.rewards.tolist()])
        name = f"{safe_name(self.policy)}-{run}{EPISODES_SUFFIX}"
        write_whole(path := out / safe_name(self.scenario.name) / name, _to_bytes(self))
        return attrs.evolve(self, path=path)


def _to_bytes(rollout: Rollout) -> bytes:
    episodes, steps = rollout.rewards.shape
    rows = episodes * steps
    names = {
        "scenario": rollout.scenario.name,
        "problem": rollout.problem,
        "policy": rollout.policy,
    }
    columns: dict[str, Any] = {key: pa.repeat(str(name), rows) for key, name in names.items()}
    columns |= {
        "episode": np.arange(episodes).repeat(steps),
        "seed": rollout.seeds.repeat(steps),
        "step": np.tile(np.arange(steps), episodes),
        "time_s": np.tile(rollout.times_s, episodes),
        "reward": rollout.rewards.ravel(),
    }
    for name, values in rollout.steps.items():
        columns[name] = nested_lists(values.reshape(rows, *values.shape[2:]), rows)
    footer = {key: getattr(rollout, key) for key in _FOOTER}
    footer |= {"hover_returns": rollout.hover_returns.tolist()}
    footer |= {"shapes": {name: values.shape for name, values in rollout.steps.items()}}
    texts = to_toml(rollout.scenario).encode(), json.dumps(footer, allow_nan=False).encode()
    metadata = dict(
        zip((SCENARIO_KEY, RUN_KEY, CHECKSUM_KEY), (*texts, footer_checksum(*texts)), strict=True)
    )
    sink = pa.BufferOutputStream()
    table = pa.table(columns).replace_schema_metadata(metadata | {EPISODES_KEY: str(FORMAT)})
    pq.write_table(table, sink, write_page_checksum=True)
    return bytes(sink.getvalue())


def holds_episodes(path: Path) -> bool:
    """False too for a file that cannot be read, unless it is named as one of episodes."""
    try:
        with parquet_file(path) as file:
            return EPISODES_KEY in (file.schema_arrow.metadata or {})
    except InputError:
        return path.name.endswith(EPISODES_SUFFIX)


def _array(column: Any, shape: list[int]) -> Floats:
    values = column.combine_chunks()
    for _ in shape[2:]:
        values = values.flatten()
    return np.array(values).reshape(shape)


def read_rollout(path: str | os.PathLike[str]) -> Rollout:
    """Open a file that ``uavcb rollout`` wrote."""
    with parquet_file(path := Path(path)) as file:
        metadata = file.schema_arrow.metadata or {}
        if EPISODES_KEY not in metadata:
            raise InputError("holds no episodes; those come from `uavcb rollout`")
        if (version := int(metadata[EPISODES_KEY])) > FORMAT:
            raise InputError(
                f"is of format {version}, and this uavcb reads {FORMAT}; upgrade uavcb"
            )
        if metadata[CHECKSUM_KEY] != footer_checksum(metadata[SCENARIO_KEY], metadata[RUN_KEY]):
            raise InputError("is damaged; roll its policy out again")
        footer, table = json.loads(metadata[RUN_KEY]), file.read(use_threads=False)
        return Rollout(
            scenario=from_toml(metadata[SCENARIO_KEY].decode()),
            seeds=_array(table["seed"], footer["shapes"]["rate_bps"])[:, 0].astype(np.int64),
            steps={name: _array(table[name], shape) for name, shape in footer["shapes"].items()},
            hover_returns=np.array(footer["hover_returns"]),
            path=path,
            **{key: footer[key] for key in _FOOTER},
        )
