"""Which of a network's keys an operator is free to choose. The others are circumstances."""

# For each strategy, and with any keys below them.
_CHOICES = (
    *("strategies", "pairing", "scheduler", "backhaul.policy", "backhaul.discipline"),
    *("backhaul.routing", "radio.reuse_sinr", "radio.modulation", "radio.code", "radio.mapping"),
    *("radio.nr.mcs", "radio.nr.layers", "radio.nr.fill_layers", "radio.retries"),
    *("backhaul.medium.access", "backhaul.medium.grants"),
)
# Below a topology, a capacity or a delay is what was bought, and more would always win.
_SHAPES = ("backhaul.topology", "backhaul.topology.fanout", "backhaul.topology.file")


def is_a_choice(key: str) -> bool:
    """
    >>> is_a_choice("backhaul.policy.fill"), is_a_choice("backhaul.capacity")
    (True, False)
    """
    return key in _SHAPES or any(f"{key}.".startswith(f"{each}.") for each in _CHOICES)
