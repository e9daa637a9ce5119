"""pymoo's multi-objective algorithms, and a problem as pymoo sees one."""

import contextlib
import copy
import inspect
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.extras import import_extra
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario
from uavcb.solver.archive import Scores
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, uniform_start

PYMOO_PREFIX = "pymoo:"
_PENALTY = 100.0
"""For an algorithm that takes no constraint, an infeasible plan is this many spans worse."""
_NSGA2_KEY = "solver.algorithm nsga2"
_LARGEST_COST = 1e29


class _Kind(NamedTuple):
    """Where pymoo keeps an algorithm, and what its constructor needs."""

    module: str
    needs: tuple[str, ...] = ("pop_size",)
    constrained: bool = True


_BY_DIRECTION = ("ref_dirs", "pop_size")
KINDS = {
    "NSGA2": _Kind("nsga2"),
    "NSGA3": _Kind("nsga3", _BY_DIRECTION),
    "UNSGA3": _Kind("unsga3", _BY_DIRECTION),
    "RNSGA2": _Kind("rnsga2", ("ref_points", "pop_size")),
    "RNSGA3": _Kind("rnsga3", ("ref_points", "pop_per_ref_point")),
    "MOEAD": _Kind("moead", ("ref_dirs", "n_neighbors"), constrained=False),
    "ParallelMOEAD": _Kind("moead", ("ref_dirs", "n_neighbors"), constrained=False),
    "CTAEA": _Kind("ctaea", ("ref_dirs",)),
    "RVEA": _Kind("rvea", _BY_DIRECTION),
    "SMSEMOA": _Kind("sms"),
    "SPEA2": _Kind("spea2"),
    "AGEMOEA": _Kind("age"),
    "AGEMOEA2": _Kind("age2"),
    "DNSGA2": _Kind("dnsga2", constrained=False),
    "CMOPSO": _Kind("cmopso"),
    "MOPSO_CD": _Kind("mopso_cd"),
    "GDE3": _Kind("gde3"),
    "NSDE": _Kind("nsde"),
    "NSDER": _Kind("nsder", _BY_DIRECTION),
    "OmniOptimizer": _Kind("omni"),
}


def pymoo(module: str, wanted_by: str = "solver.algorithm") -> Any:
    return import_extra(f"pymoo.{module}", "pymoo", wanted_by)


def _adapter(
    n_variables: int,
    count: int,
    answer: Callable[[Floats], dict[str, Floats]],
    *,
    constrained: bool = True,
) -> Any:
    def evaluate(_: Any, x: Floats, out: dict[str, Any], *__: Any, **___: Any) -> None:
        out.update(answer(x))

    kind = type(
        "UavcbProblem", (pymoo("core.problem", "to_pymoo").Problem,), {"_evaluate": evaluate}
    )
    return kind(n_var=n_variables, n_obj=count, n_ieq_constr=int(constrained), xl=0.0, xu=1.0)


def _answer(scores: Scores) -> dict[str, Floats]:
    # pymoo sets every key on its individuals, so the repaired points go back to it.
    return {"X": scores.x, "F": scores.objectives, "G": scores.violation[:, None]}


def to_pymoo(problem: Any) -> Any:
    """A :class:`uavcb.Problem` as a pymoo problem on the unit box, with one constraint.

    Its evaluations are charged to the budget. ``problem.decode`` makes plans of pymoo's ``X``.
    """
    count = len(problem.objectives)
    return _adapter(problem.n_variables, count, lambda x: _answer(problem.evaluate_unit(x)))


def directions(count: int, population: int) -> Floats:
    """Das and Dennis's lattice on the simplex: the finest that has no more than the population."""
    parts = next(p for p in itertools.count(1) if math.comb(p + count, count - 1) > population)
    lattice = pymoo("util.ref_dirs").get_reference_directions(
        "das-dennis", count, n_partitions=parts
    )
    return np.asarray(lattice)


def pymoo_name(text: str) -> str:
    """The class that ``pymoo:NAME`` means, in any case and with any dashes."""
    wanted = text.removeprefix(PYMOO_PREFIX).replace("III", "3").replace("II", "2")
    plain = {name.replace("_", "").upper(): name for name in KINDS}
    if name := plain.get("".join(filter(str.isalnum, wanted)).upper()):
        return name
    raise InputError(
        Mistake("solver.algorithm", f"cannot be {text!r}; {suggestion(wanted, KINDS)}")
    )


class _Scaled:
    """A box whose objectives run from 0 to 1 over the first plans scored.

    Seconds and joules differ a thousandfold, which algorithms that decompose cannot bear.
    """

    def __init__(self, box: Box, kind: _Kind) -> None:
        self._box, self._kind = box, kind
        self._ends: tuple[Floats, Floats] | None = None

    def __call__(self, x: Floats) -> dict[str, Floats]:
        if not (paid := min(len(x), self._box.remaining)):
            raise _Spent
        scores = self._box.evaluate_unit(x[:paid])
        if self._ends is None:
            finite = np.ma.masked_greater(scores.objectives, _LARGEST_COST)
            low = finite.min(axis=0).filled(0)
            self._ends = low, finite.max(axis=0).filled(0) - low
        low, span = self._ends
        costs = ((scores.objectives - low) / np.where(span > 0, span, 1)).clip(max=_PENALTY**3)
        if not self._kind.constrained:
            costs += (_PENALTY * (1 + scores.violation) * (scores.violation > 0)).clip(
                max=_LARGEST_COST
            )[:, None]
        rows = np.resize(np.arange(paid), len(x))  # past the budget, the rest are copies
        costs = costs[:, [0, 0]] if costs.shape[1] == 1 else costs
        found = _answer(Scores(scores.x[rows], costs[rows], scores.violation[rows]))
        return {
            key: values for key, values in found.items() if key != "G" or self._kind.constrained
        }


class _Spent(Exception):
    pass


@attrs.frozen
class Pymoo(BoxAlgorithm):
    """One of them, with its default operators. ``options`` go to its constructor."""

    name: str
    count: int
    options: dict[str, Any]

    @classmethod
    def of(cls, scenario: Scenario) -> "Pymoo":
        solver = scenario.solver
        return cls(pymoo_name(solver.algorithm), max(len(scenario.objectives), 2), solver.options)

    def _built(self, population: int, **start: Any) -> Any:
        kind, lattice = KINDS[self.name], directions(self.count, population)
        points = np.vstack([np.eye(self.count) / 2, np.zeros(self.count)])
        known = {
            "pop_size": population,
            "ref_dirs": lattice,
            "n_neighbors": max(min(len(lattice) // 3, 20), 2),
            "ref_points": points,
            "pop_per_ref_point": len(directions(self.count, population // len(points))),
        }
        options = {k: np.array(v) if isinstance(v, list) else v for k, v in self.options.items()}
        try:
            algorithm = getattr(pymoo(f"algorithms.moo.{kind.module}"), self.name)
            # A copy, as default operators are shared by all instances, and some keep a state.
            return copy.deepcopy(algorithm(**{k: known[k] for k in kind.needs} | options | start))
        except (TypeError, AssertionError) as error:
            raise InputError(Mistake("solver.options", f"pymoo refuses them: {error}")) from None

    def check(self, scenario: Scenario) -> None:
        built = self._built(scenario.solver.population)
        takes = {key for kind in type(built).__mro__ for key in inspect.signature(kind).parameters}
        for key in sorted(self.options.keys() - takes):  # pymoo passes over unknown ones
            raise InputError(Mistake(f"solver.options.{key}", f"is no argument of {self.name}"))
        # Differential evolution would draw distinct parents for ever.
        least = getattr(getattr(built, "mating", None), "n_total_parents", 0)
        if built.pop_size < least:
            text = f"must be at least {least} for {self.name}, not {built.pop_size}"
            raise InputError(Mistake("solver.population", text))

    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        kind, size = KINDS[self.name], self._built(box.population).pop_size
        x = box.started(rng.random((size, box.n_variables)))

        def sample(_: Any, __: Any, count: int, **___: Any) -> Floats:
            return x[:count].copy()

        sampling = type("Start", (pymoo("core.sampling").Sampling,), {"_do": sample})()
        algorithm, scaled = self._built(box.population, sampling=sampling), _Scaled(box, kind)
        problem = _adapter(box.n_variables, self.count, scaled, constrained=kind.constrained)
        # Some schedule themselves by the number of generations.
        generations = -(-box.remaining // size)
        with contextlib.suppress(_Spent), np.errstate(all="ignore"):
            algorithm.setup(
                problem, termination=("n_gen", generations), seed=int(rng.integers(2**31))
            )
            while box.remaining and not algorithm.termination.force_termination:
                algorithm.next()
        best = algorithm.opt if algorithm.opt is not None and len(algorithm.opt) else algorithm.pop
        return np.asarray(x if best is None else best.get("X"))


@attrs.frozen
class Nsga2(BoxAlgorithm):
    """NSGA-II (Deb et al. 2002) with pymoo's default operators, on unscaled objectives."""

    def check(self, scenario: Scenario) -> None:
        pymoo("core.problem", _NSGA2_KEY)

    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        scores = box.evaluate_unit(uniform_start(box, rng)[: box.remaining])
        problem = pymoo("core.problem", _NSGA2_KEY).Problem(
            n_var=box.n_variables, n_obj=scores.objectives.shape[1], n_ieq_constr=1, xl=0.0, xu=1.0
        )
        algorithm = pymoo("algorithms.moo.nsga2", _NSGA2_KEY).NSGA2(pop_size=box.population)
        algorithm.setup(problem, termination=("n_gen", 10**12), seed=int(rng.integers(2**31)))
        while True:
            # The repaired points go back to pymoo, as they do to every other algorithm.
            algorithm.tell(
                infills=pymoo("core.population", _NSGA2_KEY).Population.new(**_answer(scores))
            )
            offspring = algorithm.ask() if box.remaining else None
            if offspring is None:
                return np.asarray(algorithm.opt.get("X"))
            scores = box.evaluate_unit(offspring.get("X")[: box.remaining])
