"""The errors that users see, and the safe quoting of their text."""

import difflib
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")
Steps = tuple[str | int, ...]
"""The way to a value through tables and lists."""

Notify = Callable[[str], object]
"""Takes a notice for the user that is no error."""


class Mistake(NamedTuple):
    """One thing that is wrong with the input.

    Attributes:
        key: The dotted key or the flag; empty if the mistake is of a whole file.
        text: What is wrong, and the fix.
        places: Where the key is, from the outside in, such as its file.
        steps: The parts of the key, where it leads into a table. A user's key may hold a dot.
        details: Lines that go under it, such as a list to choose from.
    """

    key: str
    text: str
    places: tuple[str, ...] = ()
    steps: Steps = ()
    details: tuple[str, ...] = ()

    @classmethod
    def at(cls, steps: Steps, text: str) -> "Mistake":
        return cls(".".join(map(str, steps)), text, steps=steps)

    @classmethod
    def of(cls, place: object, text: str) -> "Mistake":
        """A mistake of a whole file or folder."""
        return cls("", text, (str(place),))

    @property
    def lines(self) -> tuple[str, ...]:
        return (str(self), *(f"  {detail}" for detail in self.details))

    def __str__(self) -> str:
        return ": ".join(part for part in (*self.places, self.key, self.text) if part)


class InputError(ValueError):
    """Something is wrong with a file, a setting or an argument.

    Attributes:
        found: Each mistake, as a value.
        mistakes: A line for each, naming the file, the key and the fix.
    """

    def __init__(self, *mistakes: Mistake | str) -> None:
        self.found = tuple(m if isinstance(m, Mistake) else Mistake("", m) for m in mistakes)
        self.mistakes = tuple(line for mistake in self.found for line in mistake.lines)
        super().__init__(*self.mistakes)

    def __str__(self) -> str:
        return "\n".join(self.mistakes)

    def within(self, source: object) -> "InputError":
        """The same mistakes, each with one more place around it."""
        return InputError(*(m._replace(places=(str(source), *m.places)) for m in self.found))


class RunError(RuntimeError):
    """A run could not give or save a result."""


class NoFeasiblePlan(RunError):
    """A run ended without a plan that meets every constraint."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """'did you mean ...?' for the choice nearest to a mistyped word, or else all the choices."""
    choices = list(choices)
    starts = [choice for choice in choices if choice.startswith(f"{word.lower()}_")]
    nearest = starts or difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"


def distinct(mistakes: Iterable[Mistake]) -> list[Mistake]:
    """The mistakes, each wording once."""
    return list({mistake.lines: mistake for mistake in mistakes}.values())


def first_of(lines: Sequence[T], most: int, plural: str = "") -> list[T | str]:
    """At most ``most`` lines, and then one such as 'and 12 more mistakes'."""
    if len(lines) <= most:
        return list(lines)
    return [*lines[:most], f"and {len(lines) - most} more {plural}".rstrip()]


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot drive a terminal."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(
        ascii(character)[1:-1] if _is_control(character) else character for character in plain
    )


def _is_control(character: str) -> bool:
    reorders = unicodedata.bidirectional(character) in ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI")
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def one_of(value: object, choices: Iterable[str], key: str) -> None:
    """Refuse an argument that is none of the choices."""
    if value not in (choices := list(choices)):
        raise InputError(Mistake(key, f"cannot be {value!r}; {suggestion(str(value), choices)}"))
