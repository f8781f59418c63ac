"""What the accounts note of a slot's grants."""

from collections import Counter, defaultdict

import numpy as np

from pncsim.contract.strategy import Strategy, is_a_fallback
from pncsim.mac.allocation import Allocation, ChannelSending
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.sinr import SinrLog
from pncsim.radio.gains import Gains, group_snr


def count_slot(ledger: Ledger, sent: Allocation, asked: Strategy, gains: Gains) -> None:
    """`asked` is the scenario's strategy."""
    kinds = Counter(
        (len(each.blocks), each.frame.constellation.name, each.is_adapted) for each in sent.sendings
    )
    for kind, groups in kinds.items():
        ledger.send(*kind, groups)
    for each in sent.sendings:
        if each.is_adapted and is_a_fallback(each.strategy, asked):
            ledger.blocks_by_fallback[each.strategy.use] += len(each.blocks)
    mts = [block.mt for each in sent.sendings for block in each.blocks]
    if ledger.sinr.samples_slot(mts):
        _note_sinr(ledger.sinr, sent, Counter(mts), gains)


def _note_sinr(log: SinrLog, sent: Allocation, parts: Counter[int], gains: Gains) -> None:
    """An MT splits its power into `parts`. On a whole channel, each is a group of its own."""
    senders: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)  # by channel
    for row, each in enumerate(sent.sendings):
        for block in each.blocks:
            if isinstance(each, ChannelSending):
                senders[each.channel].append((block.mt, block.mt, parts[block.mt]))
            else:
                senders[sent.grants.channels[row]].append((block.mt, row, parts[block.mt]))
    for on_channel in senders.values():
        mts, groups, splits = np.array(on_channel).T.copy()
        heard = group_snr(gains, mts[None], gains.ranked[mts, 0][None])[0]
        log.add(mts, heard / splits, groups)
