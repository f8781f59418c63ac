"""One MT's PUSCH to four antennas over TDLC300, with Sionna's own estimator and decoder."""

import torch
from serving import Work, best_batch, serve
from sionna.phy import config
from sionna.phy.channel import OFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.nr import PUSCHConfig, PUSCHReceiver, PUSCHTransmitter

_CARRIER_HZ = 3.5e9


def prepare(prbs: int, mcs: int, doppler_hz: float, snr_db: float, slots: int) -> Work:
    torch.set_num_threads(1)
    config.seed = 1
    pusch = PUSCHConfig()
    pusch.carrier.subcarrier_spacing, pusch.carrier.n_size_grid = 30, prbs
    pusch.dmrs.additional_position, pusch.tb.mcs_index = 1, mcs
    sender = PUSCHTransmitter(pusch)
    receiver, speed = PUSCHReceiver(sender), doppler_hz * 299_792_458 / _CARRIER_HZ
    taps = TDL("C300", 300e-9, _CARRIER_HZ, min_speed=speed, max_speed=speed, num_rx_ant=4)
    channel, noise = OFDMChannel(taps, sender.resource_grid), torch.tensor(10 ** (-snr_db / 10))

    @torch.inference_mode()
    def errors(count: int) -> int:
        grid, bits = sender(count)
        return int((receiver(channel(grid, noise), noise) != bits).flatten(1).any(1).sum())

    batch = best_batch(errors, (1, 2, 4, 8))
    return lambda: {
        "errors": sum(errors(batch) for _ in range(slots // batch)),
        "block_bits": pusch.tb_size,
    }


if __name__ == "__main__":
    serve(prepare)
