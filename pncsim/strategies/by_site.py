"""A strategy for each site."""

from typing import Annotated

from pncsim.base.plugins import Pluggable, Text
from pncsim.contract.strategy import Strategy

_Any = Annotated[Strategy, Pluggable("strategies")]


class BySite(Strategy):
    """Each site has a strategy of its own, and works only with sites that have the same."""

    default: _Any | None = None
    sites: dict[Text, _Any] | None = None  # by name; these go before a site file's column

    @property
    def unlimited_backhaul(self) -> bool:  # type: ignore[override]
        """A scenario is refused unless all of its sites' strategies agree on this."""
        given = [*(self.sites or {}).values(), *filter(None, [self.default])]
        return bool(given) and all(each.unlimited_backhaul for each in given)

    @property
    def described(self) -> str:
        named = [f"{name} {each.described}" for name, each in (self.sites or {}).items()]
        named += [f"else {self.default.described}"] if self.default else []
        return f"{self.use} ({', '.join(named)})" if named else self.use
