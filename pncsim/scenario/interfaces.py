"""Which keys belong to just one air interface, and the defaults that 5G NR changes."""

from collections.abc import Iterator
from typing import Any

from pncsim.base.plugins import refuse

NR_STRATEGIES = ("split-7.2x", "split-6")

_MCS = "'radio.nr.mcs' sets the modulation and the code rate"
# Each with what would do instead.
_NOT_NR = {
    "radio.modulation": _MCS,
    "radio.highest_modulation": "'radio.nr.mcs_table' 1 ends at 64QAM, and 2 at 256QAM",
    "radio.labelling": "NR's is always Gray",
    "radio.code": _MCS,
    "radio.symbols": "a block's size follows from its PRBs and its MCS",
    "radio.rician_k": "the profiles TDLD and TDLE of 'radio.fading' have a line of sight",
    "radio.carrier_correction": "NR has no such command, and its receivers follow the offsets",
    "radio.slot": "'radio.nr.spacing' sets the slot",
    "radio.channels": "'radio.nr.bandwidth' sets the PRBs",
    "radio.reuse_sinr": "every cell uses every PRB",
    "radio.mapping": "rows are always chosen from the slot's own estimates",
    "pairing": "'radio.nr.layers' sets how many of a cell's MTs share a PRB",
    "cpu.candidate_time": "'cpu.decoding_time' charges for the CPU's work",
    "cpu.selector_aps": "each group's rows are chosen apart",
    "ebn0_db": "give 'snr_db', for each resource element and antenna",
    "bounds": "they are for flat fading",
}
_NOT_NR_LINKS = _NOT_NR | {"rates": "on NR they need a network, so leave out 'kind: link'"}
_ONLY_NR = {
    "radio.nr": "",
    "radio.fading": "without it fading is traced or flat, and 'radio.rician_k' adds a direct path",
    "radio.timing_offset": "within a flat channel it is only a phase",
    "aps.sectors": "",
    "aps.azimuth": "",
    "aps.downtilt": "without it only a column of 'aps.elements' can be steered",
    "mts.configured_grant": "without it grants take no time",
    "snr_db": "without it give 'ebn0_db'",
}
# On a link nothing has a place, and nothing is scheduled.
_ONLY_NETWORKS = ("radio.correlation", "radio.nr.sounding", "aps.elements")
_DEFAULTS: dict[str, Any] = {
    "radio.layout": "interleaved",
    "radio.pilots": "dmrs",
    "strategies": list(NR_STRATEGIES),
}
_BY_KIND: dict[str, dict[str, Any]] = {
    "link": {"stop.slots": 1000, "stop.errors": 1_000_000},
    "network": {
        "backhaul.capacity": "10 Gb/s",
        "backhaul.buffer": "1 MB",
        "backhaul.header": "58 B",
        "mts.power_control": {},
        "mts.power_control.target": "-80 dBm",
    },
}
_OF_POLICIES = {"switch": {"strategies": ["split-6"]}}


def names_nr(given: Any) -> bool:
    radio = given.get("radio") if isinstance(given, dict) else None
    return isinstance(radio, dict) and radio.get("nr") is not None


def for_its_interface(given: Any, kind: str) -> Any:
    """A scenario's keys with its air interface's defaults. One of the other's is refused."""
    if not isinstance(given, dict):
        return given
    is_nr = names_nr(given)
    for dotted in _ONLY_NETWORKS if kind == "link" else ():
        for key, _ in _holders(given, dotted.split(".")):
            refuse(key, "this needs a network, so leave it out, or leave out 'kind: link'")
    for dotted, instead in _of_the_other(is_nr, kind).items():
        for key, holder in _holders(given, dotted.split(".")):
            if holder[key[-1]] is not None and not _suits_both(dotted, holder):
                reason = "does not go with 'radio.nr'" if is_nr else "needs 'radio.nr'"
                refuse(key, "; ".join(filter(None, [f"this {reason}", instead])))
    for dotted, value in (_DEFAULTS | _BY_KIND[kind]).items() if is_nr else ():
        given = _with_default(given, dotted.split("."), value)
    for _, holder in _holders(given, ["backhaul", "policy"]) if is_nr else ():
        policy = (
            holder["policy"] if isinstance(holder["policy"], dict) else {"use": holder["policy"]}
        )
        if defaults := _OF_POLICIES.get(str(policy.get("use"))):
            holder["policy"] = defaults | policy
    return given


def without_the_other(stored: dict[str, Any], kind: str) -> dict[str, Any]:
    for dotted in _of_the_other(names_nr(stored), kind):
        for key, holder in list(_holders(stored, dotted.split("."))):
            if not _suits_both(dotted, holder):
                del holder[key[-1]]
    return stored


def _of_the_other(is_nr: bool, kind: str) -> dict[str, str]:
    if not is_nr:
        return _ONLY_NR
    return _NOT_NR_LINKS if kind == "link" else _NOT_NR


def _suits_both(dotted: str, holder: dict[str, Any]) -> bool:
    if dotted == "radio.fading":
        value = holder["fading"]
        return (value.get("use") if isinstance(value, dict) else value) == "traced"
    return dotted == "aps.downtilt" and holder.get("elements") not in (None, 1)


def _holders(
    node: Any, parts: list[str], key: tuple[str | int, ...] = ()
) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    if isinstance(node, list):
        for i, each in enumerate(node):
            yield from _holders(each, parts, (*key, i))
    elif isinstance(node, dict) and parts[0] in node:
        if parts[1:]:
            yield from _holders(node[parts[0]], parts[1:], (*key, parts[0]))
        else:
            yield (*key, parts[0]), node


def _with_default(node: Any, parts: list[str], value: Any) -> Any:
    if isinstance(node, list):
        return [_with_default({} if each is None else each, parts, value) for each in node]
    if not isinstance(node, dict):
        return node
    if not parts[1:]:
        return {parts[0]: value} | node
    if (inner := node.get(parts[0])) is None and parts[0] == "power_control":  # turned off
        return node
    return node | {parts[0]: _with_default({} if inner is None else inner, parts[1:], value)}
