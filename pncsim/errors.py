"""The error that bad input raises, and help in wording it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, a file or an argument is wrong. The message says where, and what would do."""


def suggest(found: str, known: Iterable[str]) -> str:
    """Say what `found` could have been.

    >>> suggest("bmass", ["bmas", "comp-llr"])
    "did you mean 'bmas'?"
    >>> suggest("x", ["bmas", "comp-llr"])
    'choose from bmas, comp-llr'
    """
    names = {name.lower(): name for name in sorted(known)}
    if close := get_close_matches(found.lower(), names, n=1):
        return f"did you mean {names[close[0]]!r}?"
    return f"choose from {some(list(names.values()), 24)}" if names else "none is taken here"


def some(names: Sequence[str], most: int = 5) -> str:
    """
    >>> some("abcd", 2)
    'a, b and 2 more'
    """
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
