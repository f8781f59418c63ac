"""A 5G NR link: every MT on the same PRBs, with HARQ, fixed mean gains and a lossless backhaul."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pncsim.contract.receiver import Receiver
from pncsim.nr.pusch.reception import Reception
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.streaming import Streamed, Use
from pncsim.radio.streams import Streams
from pncsim.results.statistics import share_interval, unseen_share
from pncsim.results.summaries import mt_interval
from pncsim.scenario.fidelity import LINK_DOPPLER_HZ, slot_kind
from pncsim.scenario.rays import traced_channel
from pncsim.scenario.schema import LinkConfig

_ROUND_TRIP = 8  # slots from one try to the next


class BlockOutcome(NamedTuple):
    """Of one block from each MT."""

    slots: int
    first_failures: int
    delivered: int
    payload_bits: int
    control_bits: int
    rows: int
    combined_rows: int


class NrLink:
    """Each block meets fading of its own, which then runs on through its further tries."""

    def __init__(self, config: LinkConfig, index: int, snr_db: float) -> None:
        radio = config.radio
        nr = config.radio.nr
        assert nr
        self._strategy = config.strategies[index].require(Receiver)
        self._transmissions = nr.transmissions
        self._kind = slot_kind(config, self._strategy)
        self.format = format_of(
            nr.allocated_prbs, nr.schemes[0], tuple(nr.dmrs), radio.layout == "levels"
        )
        self._medium = Propagation(
            nr.carrier,
            config.aps.antennas,
            radio.fading.taps,
            np.full(config.mts, radio.fading.doppler_hz(LINK_DOPPLER_HZ)),
            radio.pilots != "perfect",
            Streams(config.seed),
            traced_channel(config, Streams(config.seed)),
            carrier_offsets_hz=radio.carrier_offsets_hz,
            timing_offsets_s=radio.timing_offsets_s,
        )
        gains = config.survey.gains if config.survey else np.ones((config.mts, config.aps.count))
        self._snr = gains * 10 ** (snr_db / 10)
        ranked = np.argsort(-gains.sum(axis=0), kind="stable").tolist()
        needs = self._strategy.needs("nr")
        assert needs
        self._cells: list[int] = ranked[: 1 if needs.mac_at_site else needs.most_aps]

    def run(
        self, errors: int, slots: int, progress: Callable[[float], None] = lambda share: None
    ) -> pd.DataFrame:
        """A row for each block, until so many have failed a first try or the slots are spent."""
        outcomes = list[BlockOutcome]()
        spent = 0
        failed = 0
        while spent < slots and failed < errors:
            outcomes.append(outcome := self.send(len(outcomes)))
            spent = spent + outcome.slots
            failed = failed + bool(outcome.first_failures)
            progress(min(max(spent / slots, failed / errors), 1))
        return pd.DataFrame(outcomes)

    def send(self, serial: int) -> BlockOutcome:
        medium = self._medium
        mts = range(len(self._snr))
        blocks = [TransportBlock(mt, serial, self.format, 0, medium.streams) for mt in mts]
        reception = Reception(self._strategy, blocks, self._cells)
        waiting = list(mts)
        failures: list[int] = []
        payload = control = rows = combined_rows = 0
        while waiting and len(failures) < self._transmissions:
            sendings = [Layer(blocks[mt], len(failures), 0, mt) for mt in waiting]
            number = _ROUND_TRIP * len(failures)
            slot = self._kind(medium, number, sendings, self._snr[waiting], serial)
            received = reception.begin(slot, {mt: i for i, mt in enumerate(waiting)})
            crossed = received.without_loss()
            payload += sum(int(each.payload_bits) for each in crossed)
            payload += self._streamed_bits(len(waiting))
            control += sum(int(each.control_bits) for each in crossed)
            rows += received.cpu.rows
            combined_rows += received.cpu.combined_rows
            waiting = [mt for mt in mts if mt not in reception.passed]
            failures.append(len(mts) - sum(reception.passed.values()))
        delivered = len(mts) - failures[-1]
        sizes = payload, control, rows, combined_rows
        return BlockOutcome(len(failures), failures[0], delivered, *sizes)

    def summary(self, outcomes: pd.DataFrame) -> dict[str, float]:
        total = outcomes.sum()
        mts = len(self._snr)
        carrier = self._medium.carrier
        blocks = len(outcomes)
        errors = int((outcomes["first_failures"] > 0).sum())
        share = total["delivered"] / total["slots"] / mts
        # A ratio's interval by the delta method, and no narrower than a rare case could make it.
        gaps = outcomes["delivered"] / mts - share * outcomes["slots"]
        half = 1.96 * math.sqrt((gaps**2).sum()) / total["slots"]
        rare = unseen_share(blocks)
        counts = {"slots": blocks, "errors": errors, "mt_errors": total["first_failures"]}
        counts["mt_errors_squared"] = (outcomes["first_failures"] ** 2).sum()
        slots_a_second = carrier.uplink_share / carrier.slot_s
        return {
            "slots": total["slots"],
            "blocks": blocks,
            "errors": errors,
            **_with_ends(
                "throughput_share",
                share,
                (
                    max(share - max(half, share * rare), 0),
                    min(share + max(half, (1 - share) * rare), 1),
                ),
            ),
            "throughput_bps": share * mts * self.format.block_bits * slots_a_second,
            **_with_ends(
                "block_error_rate", total["first_failures"] / blocks / mts, mt_interval(counts, mts)
            ),
            "residual_block_error_rate": 1 - total["delivered"] / blocks / mts,
            **_with_ends("outage", errors / blocks, share_interval(errors, blocks)),
            "backhaul_payload_bps": total["payload_bits"] / total["slots"] * self._pace,
            "backhaul_control_bps": total["control_bits"] / total["slots"] * self._pace,
            "combined_share": total["combined_rows"] / total["rows"] if total["rows"] else math.nan,
        }

    @property
    def _pace(self) -> float:
        """The slots a second in which the cells send."""
        carrier = self._medium.carrier
        split = self._strategy
        pauses = not isinstance(split, Streamed) or split.pauses
        return (carrier.uplink_share if pauses else 1) / carrier.slot_s

    def _streamed_bits(self, mts: int) -> int:
        if not isinstance(split := self._strategy, Streamed):
            return 0
        use = Use(0, [self.format] * mts, split)
        medium = self._medium
        return len(self._cells) * split.slot_bits([use], medium.carrier, medium.antennas)


def _with_ends(name: str, value: float, ends: tuple[float, float]) -> dict[str, float]:
    return {name: value, f"{name}_low": ends[0], f"{name}_high": ends[1]}
