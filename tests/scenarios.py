"""What the tests that go through every installed strategy share."""

from pncsim.base.plugins import create, installed

# Those that run without `radio.nr`.
FLAT = {
    name: point
    for name, point in installed("strategies").items()
    if any(map(create("strategies", name).needs_on, ["groups", "channels"]))
}
# These take a channel as a whole, and have no steps for a group.
CHANNELS_ONLY = [name for name in FLAT if not create("strategies", name).needs_on("groups")]


def workable(content):
    """A generated scenario, without the radio options that real superposition refuses."""
    if content["strategies"] not in CHANNELS_ONLY and content.get("pairing") != "user-centric":
        return content
    radio = content["radio"] | {"mapping": "reactive"}
    return content | {"radio": radio}
