"""Names from files keep to the same limits as those in a scenario."""

from pncsim.base.errors import InputError, printable

MOST_CHARACTERS = 200
_SHOWN = 40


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
