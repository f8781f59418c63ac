"""Where `radio.fidelity: fast` holds on 5G NR."""

from pncsim.base.plugins import built_in
from pncsim.contract.strategy import Strategy
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import MOST_TURNS, FastSlot
from pncsim.nr.pusch.slot import FEW_ANTENNAS, Slot
from pncsim.radio.mobility import Mobility
from pncsim.radio.pathloss import LIGHT_M_PER_S
from pncsim.scenario.schema import LinkConfig, NetworkConfig

LINK_DOPPLER_HZ = 10.0
_WALKING_M_PER_S = 3 / 3.6


def dopplers_hz(config: LinkConfig | NetworkConfig) -> list[float]:
    """Of each population. MTs with no mobility fade as if they walked."""
    if isinstance(config, LinkConfig):
        return [config.radio.fading.doppler_hz(LINK_DOPPLER_HZ)]
    radio = config.radio
    speeds = (
        each.mobility.require(Mobility).speed if each.mobility else _WALKING_M_PER_S
        for each in config.populations
    )
    return [radio.fading.doppler_hz(speed * radio.carrier / LIGHT_M_PER_S) for speed in speeds]


def why_not_fast(config: LinkConfig | NetworkConfig, *strategies: Strategy) -> str | None:
    radio = config.radio
    assert radio.nr
    for strategy in strategies:
        if _decodes_rows(strategy) and _has_arrays(config):
            return f"{strategy.use} with correlated antennas, or over {FEW_ANTENNAS} at a cell"
        if radio.layout == "levels" and not _decodes_rows(strategy):
            return f"{strategy.use or type(strategy).__name__} with a codeword for each level"
    if radio.carrier_offsets_hz or radio.timing_offsets_s:
        return "carrier or timing offsets"
    if max(dopplers_hz(config)) > (most_hz := MOST_TURNS / radio.nr.carrier.slot_s):
        return f"a Doppler shift above {most_hz:g} Hz at this spacing"
    for strategy in strategies:
        needs = strategy.needs_on("nr")
        if needs and not needs.fast:
            return strategy.described or type(strategy).__name__
    return None


def _decodes_rows(strategy: Strategy) -> bool:
    """As only the built-in ones can at the fast fidelity."""
    needs = strategy.needs_on("nr")
    return bool(needs and needs.joint_mts > 1) and strategy.use in built_in("strategies")


def _has_arrays(config: LinkConfig | NetworkConfig) -> bool:
    if isinstance(config, LinkConfig):
        return config.aps.antennas > FEW_ANTENNAS
    return config.aps.most_antennas > (1 if config.radio.correlation else FEW_ANTENNAS)


def slot_kind(config: LinkConfig | NetworkConfig, *strategies: Strategy) -> type[Slot]:
    """For a run in which any of these may be used."""
    is_fast = config.radio.fidelity == "fast" and not why_not_fast(config, *strategies)
    return FastSlot if is_fast else BitSlot
