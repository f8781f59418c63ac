"""What the tests that go through every installed strategy share."""

from pncsim.base.plugins import installed
from pncsim.strategies.families.nr import Split

# Those that run without `radio.nr`.
FLAT = {
    name: point
    for name, point in installed("strategies").items()
    if not issubclass(point.load(), Split)
}
# These take a channel as a whole, and have no steps for a group.
WIDE_ONLY = [
    name for name, point in FLAT.items() if not getattr(point.load(), "serves_groups", True)
]


def workable(content):
    """A generated scenario, without the radio options that real superposition refuses."""
    if content["strategies"] not in WIDE_ONLY and content.get("pairing") != "user-centric":
        return content
    radio = content["radio"] | {"mapping": "reactive"}
    if radio.get("modulation") == "adaptive":
        radio["modulation"] = "4qam"
    return content | {"radio": radio}
