"""The errors that users see, and help in wording them."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

_MOST_ERRORS = 30


class InputError(ValueError):
    """A scenario, a file or an argument is wrong. The message says where, and what would do."""


class RunError(RuntimeError):
    """Some runs failed. `results` holds the others, if any, and `details` the first traceback.

    If a Dask scheduler is lost, it is raised at once, with no `results`.
    """

    def __init__(self, message: str, results: Any = None, details: str = "") -> None:
        super().__init__(message)
        self.results = results
        self.details = details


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


def together(errors: Iterable[InputError]) -> InputError:
    """One error that lists them all, each once, in the order of their lines."""

    def place(text: str) -> tuple[str, int]:
        match = re.match(r"(.*?):(\d+): ", text)
        return (match[1], int(match[2])) if match else ("", 0)

    lines = sorted(
        dict.fromkeys(line for each in errors for line in str(each).split("\n")), key=place
    )
    return InputError("\n".join(lines[:_MOST_ERRORS] + ["and more"] * (len(lines) > _MOST_ERRORS)))


def printable(text: str) -> str:
    """With escapes in place of what a terminal would obey.

    >>> print(printable("a\\x1b[2J"))
    a\\x1b[2J
    """
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)
