"""Ideal CoMP of two MTs and two APs, in Sionna."""

import numpy as np
import torch
from serving import Work, best_batch, serve
from sionna.phy import config
from sionna.phy.fec.conv import ConvEncoder, ViterbiDecoder
from sionna.phy.mapping import BinarySource, Mapper
from sionna.phy.mimo import MaximumLikelihoodDetector
from sionna.phy.utils import complex_normal


def prepare(levels: int, ebn0_db: float, slots: int, order: np.ndarray) -> Work:
    """`order` is the interleaver: the coded bit at each place, symbol by symbol."""
    torch.set_num_threads(1)
    config.seed = 1
    encoder = ConvEncoder(gen_poly=("1011011", "1111001"), terminate=True)
    decoder, source, mapper = ViterbiDecoder(encoder=encoder), BinarySource(), Mapper("qam", levels)
    detector = MaximumLikelihoodDetector("bit", "app", 2, "qam", levels)
    noise = 2 / (levels * 10 ** (ebn0_db / 10))
    covariance = noise * torch.eye(2, dtype=torch.complex64)
    mixed, restored = torch.from_numpy(order), torch.from_numpy(np.argsort(order))

    @torch.inference_mode()
    def outages(count: int) -> int:
        bits = source([count, 2, 250])
        symbols, channel = mapper(encoder(bits)[..., mixed]), complex_normal([count, 2, 2])
        samples = (channel @ symbols).transpose(1, 2)
        samples = samples + complex_normal(list(samples.shape), noise)
        channel = channel[:, None].expand(*samples.shape, 2)
        llrs = detector(samples, channel, covariance).transpose(1, 2).reshape(count, 2, -1)
        return int((decoder(llrs[..., restored]) != bits).flatten(1).any(1).sum())

    batch = best_batch(outages, (32, 64, 128, 256, 512))
    return lambda: {"errors": sum(outages(batch) for _ in range(slots // batch)), "batch": batch}


if __name__ == "__main__":
    serve(prepare)
