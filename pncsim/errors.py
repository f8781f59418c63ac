"""The error that bad input raises, and help in wording it."""

from collections.abc import Iterable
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
    names = sorted(known)
    if close := get_close_matches(found.lower(), names, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "none is taken here"
