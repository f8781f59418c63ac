"""Names from files: their limits, which are a scenario's, and when two are the same."""

import unicodedata

from pncsim.base.errors import InputError, printable

MOST_CHARACTERS = 200
_SHOWN = 40


def name_key(name: str) -> str:
    """The same for names that differ only in case, or in what cannot be seen.

    >>> name_key("North\u00a0 Mast\u200b") == name_key("north mast")
    True
    """
    letters = unicodedata.normalize("NFKC", name).casefold()
    return " ".join("".join(c for c in letters if unicodedata.category(c) != "Cf").split())


def require_plain_name(name: str, place: str) -> None:
    """`place` is its file and line."""
    shown = repr(name[:_SHOWN]) + "..." * (len(name) > _SHOWN)
    if len(name) > MOST_CHARACTERS:
        raise InputError(
            f"{place}: the name {shown} has {len(name)} characters, past the limit of"
            f" {MOST_CHARACTERS}; shorten it"
        )
    if name.isprintable():  # as nearly all are
        return
    for character in name:
        if character == "\n" or printable(character) != character:
            raise InputError(
                f"{place}: the name {shown} has the control character {character!r} in it;"
                " take that out"
            )
