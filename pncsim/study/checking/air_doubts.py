"""Settings of the air that run, but are not NR, or need physics that is not modelled."""

import math
from collections.abc import Iterator

import numpy as np

from pncsim.base.units import FREQUENCY, TIME
from pncsim.nr.pusch.offsets import CROWDED_REACH
from pncsim.nr.pusch.slot import FEW_MTS
from pncsim.nr.standard import allowed
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.radio import leakage
from pncsim.radio.pathloss import CellFree
from pncsim.scenario.document import Key
from pncsim.scenario.fidelity import dopplers_hz
from pncsim.scenario.nr import NetworkNr, Nr
from pncsim.scenario.schema import LinkConfig, NetworkConfig

_NR = ("radio", "nr")
# A cap on the SINR matters within this of Shannon's for the highest rate: 3 dB for the code, and
# 10 dB at which it would cost under half a decibel.
_MARGIN_DB = 13.0
_Doubts = Iterator[tuple[Key, str]]


def air_doubts(config: LinkConfig | NetworkConfig) -> _Doubts:
    if nr := config.radio.nr:
        yield from _of_the_carrier(nr)
        yield from _of_echoes(config, nr)
        yield from _of_offsets(config, nr)
    if isinstance(config, NetworkConfig) and config.radio.nr:
        yield from _of_an_nr_network(config, config.radio.nr)
    if nr or isinstance(config, NetworkConfig):
        yield from _of_doppler(config)
    yield from _of_any_carrier_offset(config)
    yield from _of_rates(config)
    if isinstance(config, NetworkConfig):
        yield from _of_antennas(config)


def _of_any_carrier_offset(config: LinkConfig | NetworkConfig) -> _Doubts:
    if not (hertz := config.radio.carrier_offsets_hz):
        return
    if 0 < hertz.greatest <= 1:
        cure = f"a bare number is Hz, so write '{hertz.greatest:g} ppm' if that is meant"
        yield ("radio", "carrier_offset"), f"{hertz.greatest:g} Hz is next to nothing; {cure}"


def _of_rates(config: LinkConfig | NetworkConfig) -> _Doubts:
    radio = config.radio
    offsets = {"carrier": radio.carrier_offsets_hz, "timing": radio.timing_offsets_s}
    for name, given in offsets.items():
        if config.rates and given:
            yield ("rates",), f"they take no account of 'radio.{name}_offset'"


def _of_antennas(config: NetworkConfig) -> _Doubts:
    radio = config.radio
    if radio.correlation and config.aps.most_antennas == 1:
        yield ("radio", "correlation"), "an AP has one antenna, so this does nothing"
    has_own_heights = isinstance(radio.pathloss, CellFree) and not radio.gains
    if config.aps.elements > 1 and has_own_heights:
        yield (
            ("aps", "elements"),
            "a column's pattern goes by 'aps.height' and 'mts.height', though the path loss of"
            " cell-free has every AP 10 m above the MTs; set them so, or use umi",
        )


def _of_the_carrier(nr: Nr) -> _Doubts:
    if tuple(nr.dmrs) not in allowed.STANDARD_DMRS:
        cure = "[2], [2, 11], [2, 7, 11] or [2, 5, 8, 11] would do"
        yield (*_NR, "dmrs"), f"NR has no such places in a slot of 14 symbols; {cure}"
    if not (pattern := nr.carrier.pattern):
        return
    if allowed.lacks_a_guard(pattern):
        fault = f"{pattern} has no guard from downlink to uplink"
        yield (*_NR, "tdd"), f"{fault}; put an S before its U, as in DDDSU"
    period_s = allowed.longest_period(pattern) * nr.carrier.slot_s
    if period_s > allowed.MOST_PERIOD_S * (1 + 1e-9):
        fault = f"its period is {TIME.show(period_s)}, and NR's are 10 ms at most"
        yield (*_NR, "tdd"), f"{fault}; shorten it"


def _of_an_nr_network(config: NetworkConfig, nr: NetworkNr) -> _Doubts:
    low_hz, high_hz = allowed.FR1_HZ
    if not low_hz <= config.radio.carrier <= high_hz:
        yield (
            ("radio", "carrier"),
            f"{FREQUENCY.show(config.radio.carrier)} is outside NR's frequency range 1, and no"
            " beams, phase noise or spacings of another range are modelled; 410 MHz to 7.125 GHz"
            " would do",
        )
    periods: list[tuple[Key, float]] = [((*_NR, "request_period"), nr.request_period)]
    for i, each in enumerate(config.populations):
        if grant := each.configured_grant:
            periods.append(
                ((*config.key_of_population(i), "configured_grant", "period"), grant.period)
            )
    for key, period_s in periods:
        if period_s < nr.carrier.slot_s * (1 - 1e-9):
            slot = TIME.show(nr.carrier.slot_s)
            yield key, f"an MT has at most one chance in a slot, so this acts as {slot}; write that"


def _of_echoes(config: LinkConfig | NetworkConfig, nr: Nr) -> _Doubts:
    fading = config.radio.fading
    rays = config.survey and config.survey.rays
    if fading.is_traced and rays:
        shares = leakage.from_late_echoes(rays.late_s, rays.path_powers, nr.spacing)
        best = rays.powers.argmax(axis=1, keepdims=True)
        share = float(np.take_along_axis(shares, best, 1).max())
    else:
        share = float(
            leakage.from_late_echoes(fading.taps.delays_s, fading.taps.powers, nr.spacing)
        )
    if cap := _cap(config, share):
        prefix = TIME.show(leakage.prefix_s(nr.spacing), 3)
        yield (
            ("radio", "fading"),
            f"echoes past the cyclic prefix of {prefix} {cap}; use a narrower 'radio.nr.spacing',"
            " or a shorter delay spread",
        )


def _of_offsets(config: LinkConfig | NetworkConfig, nr: Nr) -> _Doubts:
    radio = config.radio
    if hertz := radio.carrier_offsets_hz:
        key = "radio", "carrier_offset"
        if cap := _cap(config, leakage.from_an_offset(hertz.greatest, nr.spacing)):
            yield key, f"it mixes the subcarriers, which {cap}; use a wider 'radio.nr.spacing'"
        gap = max(np.diff(nr.dmrs), default=math.inf)
        most_hz = SYMBOLS / (2 * gap * nr.carrier.slot_s)
        if radio.pilots != "perfect" and hertz.greatest > most_hz:
            told = f"only up to {FREQUENCY.show(most_hz, 3)}" if most_hz else "none"
            yield key, f"DMRS at {nr.dmrs} can measure {told}; add symbols to 'radio.nr.dmrs'"
    if seconds := radio.timing_offsets_s:
        mts = config.mts if isinstance(config, LinkConfig) else getattr(nr, "layers", 1)
        most_s = CROWDED_REACH / 2 / nr.spacing
        if mts > FEW_MTS and seconds.greatest > most_s and radio.pilots != "perfect":
            yield (
                ("radio", "timing_offset"),
                f"over {FEW_MTS} MTs on a PRB are told apart only within {TIME.show(most_s, 3)}"
                " either way, so many blocks will fail; use fewer, or a narrower spacing",
            )
        apart = np.ptp(seconds.given) if isinstance(seconds.given, tuple) else 2 * seconds.given
        taps = radio.fading.taps
        share = float(leakage.from_late_echoes(taps.delays_s + apart, taps.powers, nr.spacing))
        if apart and (cap := _cap(config, share)):
            yield (
                ("radio", "timing_offset"),
                f"MTs may be {TIME.show(float(apart), 3)} apart, and what then falls outside the"
                f" cyclic prefix {cap}; use a narrower 'radio.nr.spacing', or less offset",
            )


def _of_doppler(config: LinkConfig | NetworkConfig) -> _Doubts:
    radio = config.radio
    hertz = max(dopplers_hz(config))
    shift = f"a Doppler shift of {FREQUENCY.show(hertz, 3)}"
    if radio.nr:
        if cap := _cap(config, leakage.from_fading_within(hertz, 1 / radio.nr.spacing)):
            cure = "use a wider 'radio.nr.spacing', or a lower speed"
            yield ("radio", "fading"), f"{shift} mixes the subcarriers, which {cap}; {cure}"
        return
    assert isinstance(config, NetworkConfig)
    is_moving = any(each.mobility for each in config.populations)
    slot_s = config.radio.slot
    if is_moving and (cap := _cap(config, leakage.from_fading_within(hertz, slot_s))):
        cure = "use a shorter slot, a lower speed, or 'radio.nr'"
        yield ("radio", "slot"), f"{shift} changes the channel within it, which {cap}; {cure}"


def _cap(config: LinkConfig | NetworkConfig, share: float) -> str | None:
    """In words, if leaking this share of the signal would matter."""
    if nr := config.radio.nr:
        rate = nr.schemes[-1].qm * nr.schemes[-1].rate
    else:
        frame = config.radio.frames_for(1)[-1]
        rate = frame.levels * frame.code.nominal_rate
    if share * (2**rate - 1) * 10 ** (_MARGIN_DB / 10) < 1:
        return None
    cap_db = max(-10 * math.log10(share), 0)
    return f"would cap the SINR near {cap_db:.0f} dB. That is not modelled, so figures are too good"
