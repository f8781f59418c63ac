"""The names of what can limit a strategy, whether the accounts or an experiment found it."""

from collections.abc import Mapping
from typing import Any

from pncsim.results.summaries import GROWING

NO_TRAFFIC = "no traffic"
NOTHING = "nothing"
AIR = "air"
UNKNOWN = "not known"
CAPACITY = "link capacity"
DELAY = "link delay"
BUFFERS = "link buffers"
DECODERS = "decoders"
FAILURES = "failures"
SHARING = "shared media"
RAIN = "rain"
OTHER_TRAFFIC = "other traffic"
LINK_LOSS = "link loss"
SEVERAL = "several together"
MT_QUEUES = "MT queues"
UPWARD = f"{CAPACITY} (upward)"
DOWNWARD = f"{CAPACITY} (downward)"
BOTH_WAYS = f"{CAPACITY} (both ways)"

NEGLIGIBLE = 0.01  # of packets or of blocks


def at_link(cause: str, link: str) -> str:
    return f"{cause} ({link})"


def kind_of(cause: str) -> str:
    """
    >>> kind_of("link capacity (hub to cpu)"), kind_of("air")
    ('link capacity', 'air')
    """
    return cause.partition(" (")[0]


def keeps_up(run: Mapping[Any, Any]) -> bool:
    """Whether next to nothing is lost or left waiting. `run` has the means of runs.csv."""
    is_behind = run.get("pending_share", 0) > NEGLIGIBLE or run.get("queue_growth", 0) > GROWING
    return not is_behind and run["packets_dropped"] <= NEGLIGIBLE * run["packets_offered"]
