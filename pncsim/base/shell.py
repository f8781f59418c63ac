"""Commands that a user is told to type, quoted for the shell of the system at hand."""

import re
import shlex
import sys
from collections.abc import Iterable
from os import PathLike, fspath

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
_BACKSLASHES_BEFORE_A_QUOTE = re.compile(r'(\\+)(?="|\Z)')


def command_line(words: Iterable[str | PathLike[str]]) -> str:
    """Each word reaches the program as it is given here."""
    quoted = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quoted(fspath(each)) for each in words)


def _for_windows(word: str) -> str:
    """In double quotes, the only kind that both cmd and PowerShell know.

    `subprocess.list2cmdline` is for a program that is started with no shell. It leaves the < of
    loss<=1% bare, which cmd takes for a redirection.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    inside = _BACKSLASHES_BEFORE_A_QUOTE.sub(r"\1\1", word).replace('"', '""')
    return f'"{inside}"'
