"""Random symbols that are sent through a group's channel only when, and as far as, needed."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Keys, Samples
from pncsim.coding.qam import Constellation
from pncsim.radio.reception import Placement, Received, estimate, heard, noise_keys
from pncsim.radio.streams import Streams, draw, skipped
from pncsim.simd.kernels import kernel

u64 = np.uint64


def sketch(streams: Streams, where: Placement, snr: Array, pilots: int | None) -> Received:
    """As `receive`, but each antenna's samples are one record, from which `probe` makes them."""
    found = estimate(streams, where, snr, pilots)
    channel, estimates, whitening = found
    gains = np.complex128, channel.shape[-1:]
    fields: list[Any] = [("channel", *gains), ("estimates", *gains), ("sent", u64), ("noise", u64)]
    if whitening is not None:
        fields.append(("whitening", np.complex64, whitening.shape[-1:]))
    records = np.empty(channel.shape[:-1], fields)
    if whitening is not None:
        records["whitening"] = whitening
    records["channel"] = channel
    records["estimates"] = estimates
    records["noise"] = noise_keys(streams, where)
    records["sent"] = streams.keys("probes", where.mts[:, 0], where.slots)[:, None, None]
    return Received(records, estimates, found.whitened(channel))


def probe(
    records: Array, constellation: Constellation, deviation: float, symbols: range
) -> tuple[Samples, Array]:
    """For records (batch, APs, antennas): these symbols' samples, and the joint words sent."""
    channel = np.ascontiguousarray(records["channel"])
    words, points = _sent(
        skipped(sent_keys(records), symbols.start),
        constellation.points,
        channel.shape[-1],
        len(symbols),
    )
    samples = heard(skipped(records["noise"], symbols.start), deviation, channel, points)
    if "whitening" in (records.dtype.names or ()):
        samples = records["whitening"] @ samples
    return samples, words


def sent_keys(records: Array) -> Keys:
    """Each group's key. Records that did not arrive are zero."""
    return np.asarray(records["sent"][:, :, 0].max(axis=1))


@kernel
def _sent(keys: Keys, labels: Coefficients, mts: int, count: int) -> tuple[Array, Samples]:
    words = np.empty((len(keys), count), np.int32)
    points = np.empty((len(keys), mts, count), np.complex64)
    bits = int(np.log2(len(labels)))
    for b in range(len(keys)):
        for t in range(count):
            word = words[b, t] = np.int64(draw(keys[b], u64(t)) >> u64(64 - mts * bits))
            for mt in range(mts):
                points[b, mt, t] = labels[word >> bits * (mts - 1 - mt) & len(labels) - 1]
    return words, points
