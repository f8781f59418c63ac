"""Which medium a link means by the name, or the options, that it gives."""

from pncsim.backhaul.media.contract import Medium
from pncsim.base.errors import InputError, suggest
from pncsim.base.plugins import Plugin, create, installed
from pncsim.scenario.transport import BackhaulSettings

_WIRES = ("fibre", "fiber", "ethernet", "copper", "cable")


def named_medium(given: str | Plugin | None, settings: BackhaulSettings) -> tuple[str, Medium]:
    """With its name in the results. All the links that get the same name are on one medium."""
    if isinstance(given, Plugin):
        return given.described, given.require(Medium)
    if given in settings.media:
        return given, settings.media[given].require(Medium)
    usual = settings.medium.require(Medium)
    name = "wire" if given and given.lower() in _WIRES else given and given.lower()
    if name in (None, usual.use):
        return usual.label or usual.use, usual
    if name not in installed("media"):
        known = [*settings.media, *installed("media")]
        raise InputError(
            f"there is no medium called {given!r} under 'backhaul.media' or installed;"
            f" {suggest(str(given), known)}"
        )
    return name, create("media", name).require(Medium)
