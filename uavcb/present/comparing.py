"""What ``compare`` makes of results and rollouts: rows for programs, and text for people."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, get_args

from uavcb.episodes.policies import HOVER
from uavcb.errors import InputError, Mistake, Notify, one_of, suggestion
from uavcb.present import markup
from uavcb.present.compare_latex import comparison_latex, latex_notes
from uavcb.present.compare_tables import comparison_table, key_notes, scale_note
from uavcb.present.policy_tables import policy_key, policy_notes, policy_table
from uavcb.present.tables import Table
from uavcb.results.spreadsheet import csv_text
from uavcb.runs.compare import POOLED, Comparison, Reference, Row, compare_cases
from uavcb.runs.compare_policies import PolicyComparison, Source, load_rollouts, split_sources
from uavcb.runs.groups import load_cases
from uavcb.runs.significance import Correction
from uavcb.scenario.parsing.converter import structure

TextFormat = Literal["csv", "markdown", "latex"]


def _cautions(comparison: Comparison, baseline: str | None) -> Iterator[str]:
    case = comparison.case
    if baseline and not comparison.tests:
        names = [repr(case.name_of(group)) for group in comparison.named(baseline)]
        several = f", which names several rows; give one: {', '.join(names)}" * (len(names) > 1)
        yield f"{case.title}: has nothing to test against {baseline}{several}"
    for group, samples in comparison.samples.items():
        if comparison.reference and not samples["hypervolume"].all():
            yield (
                f"{case.title}: {case.name_of(group)} has a run with no plan within the reference "
                "point, whose hypervolume is 0; give another with --reference"
            )


def _check_reference(reference: Mapping[str, float], found: "Compared") -> None:
    known = [name for own in found.algorithms for name in own.case.objectives]
    known += [name for own in found.policies for name in own.first.episode.rewards]
    for name in (name for name in reference if name not in known):
        raise InputError(
            Mistake(f"reference.{name}", f"is no objective here; {suggestion(name, known)}")
        )
    for own in found.algorithms:
        if reference.keys() & set(own.case.objectives) and not own.reference:
            text = f"needs every objective of {own.case.title}: {', '.join(own.case.objectives)}"
            raise InputError(Mistake("reference", text))


class Compared(NamedTuple):
    algorithms: list[Comparison]
    policies: list[PolicyComparison]
    baseline: str | None

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        baseline: str | None,
        correction: Correction,
        reference: Reference,
        notify: Notify,
    ) -> "Compared":
        one_of(correction, get_args(Correction), "correction")
        point = structure(
            {} if reference in (None, POOLED) else reference, dict[str, float], "reference"
        )
        results, rollouts = split_sources(sources)
        tasks = load_rollouts(rollouts, notify)
        names = dict.fromkeys(
            [HOVER] * bool(tasks) + [own.policy for task in tasks for own in task]
        )
        policies = [PolicyComparison(task, baseline, correction, point) for task in tasks]
        if baseline in names:
            baseline = None
        elif baseline and tasks and not results:
            raise InputError(
                Mistake(
                    f"--baseline {baseline}", f"is no policy here; {suggestion(baseline, names)}"
                )
            )
        cases = load_cases(results, notify) if results or not tasks else []
        found = cls(
            compare_cases(cases, baseline, correction, point or reference), policies, baseline
        )
        _check_reference(point, found)
        for task in (own for own in policies if own.hypervolume(own.rollouts) == 0):
            notify(f"{task.title}: no policy is within the reference point; give another")
        for caution in (line for own in found.algorithms for line in _cautions(own, baseline)):
            notify(caution)
        return found

    def rows(self, *, per_run: bool) -> list[Row]:
        each: list[Comparison | PolicyComparison] = [*self.algorithms, *self.policies]
        return [row for own in each for row in (own.run_rows() if per_run else own.summary_rows())]

    def for_terminal(self, *, per_run: bool = False) -> Iterator[str | Table]:
        """Lines and tables."""
        for own in self.algorithms:
            table = comparison_table([own], per_run=per_run, titled=True)
            yield from (own.case.title, table, scale_note(own), "")
        if self.algorithms:
            yield from key_notes(self.algorithms, self.baseline, per_run=per_run)
        for task in self.policies:
            yield from (task.title, policy_table(task, per_run=per_run))
            yield from (*policy_notes(task), "")
        yield from dict.fromkeys(map(policy_key, self.policies))

    def _markdown(self, *, per_run: bool) -> Iterator[str]:
        def noted(table: Table, notes: list[str]) -> str:
            lines = (f"Note: {markup.markdown_text(note)}" for note in notes)
            return "\n\n".join([markup.markdown(table), *lines])

        if each := self.algorithms:
            notes = [*key_notes(each, self.baseline, per_run=per_run), *map(scale_note, each)]
            yield noted(comparison_table(each, per_run=per_run), notes)
        for task in self.policies:
            yield f"**{markup.markdown_text(task.title)}**"
            yield noted(
                policy_table(task, per_run=per_run), [*policy_notes(task), policy_key(task)]
            )

    def _latex(self, *, per_run: bool) -> Iterator[str]:
        """Notes that a reader needs are in print. The scale's details are comments."""
        if each := self.algorithms:
            spread = "interquartile range"
            notes = key_notes(each, self.baseline, per_run=per_run, spread=spread, in_words=True)
            if per_run:
                yield markup.latex(comparison_table(each, per_run=True))
                yield latex_notes(notes)
            else:
                yield comparison_latex(each, self.baseline, notes)
            yield "\n".join(f"% {markup.latex_text(scale_note(own))}" for own in each)
        for task in self.policies:
            table = markup.latex(policy_table(task, per_run=per_run))
            notes = [*policy_notes(task), policy_key(task)]
            parts = latex_notes([task.title]), rf"\noindent{table}", latex_notes(notes)
            yield (
                "{\\scriptsize\\setlength{\\tabcolsep}{2pt}\n"
                + "\n\\par\\smallskip\n".join(parts)
                + "\n\\par}"
            )

    def text(self, format: TextFormat, *, per_run: bool) -> str:
        if format == "csv":
            return csv_text(self.rows(per_run=per_run))
        parts = (self._markdown if format == "markdown" else self._latex)(per_run=per_run)
        return "\n\n".join(parts) + "\n"
