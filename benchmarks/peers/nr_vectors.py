"""Write the digests of two peers' NR bits and symbols, which tests/nr checks ours against.

.venv-peers/bin/python benchmarks/peers/nr_vectors.py > tests/nr/peer_vectors.json
"""

import hashlib
import json

import numpy as np
import py3gpp
import torch
from sionna.phy.nr import CarrierConfig, PUSCHConfig, TBEncoder

NAMES = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
# Bits, rate in 1024ths, bits a symbol and PRBs: both graphs and CRCs, and up to 16 code blocks.
BLOCKS = [
    (64, 251, 2, 1),
    (288, 679, 2, 2),
    (432, 772, 4, 1),
    (1352, 193, 2, 25),
    (1128, 873, 6, 2),
    (3824, 658, 4, 10),
    (3840, 658, 4, 10),
    (5768, 193, 2, 106),
    (9224, 658, 4, 25),
    (50184, 567, 6, 106),
    (25104, 948, 8, 24),
    (131176, 567, 6, 273),
]
# Sionna 2 chooses the base graph from the size with its CRC, and from the rate that is sent. Clause
# 6.2.2 of TS 38.212, and py3gpp, go by the size without it and the MCS's rate. These two differ.
OTHER_GRAPH = 1128, 3824


def digest(values):
    return hashlib.sha256(np.asarray(values).astype(np.int8).tobytes()).hexdigest()[:16]


def block(bits, rate, qm, prbs):
    data, length = np.random.default_rng(bits).integers(0, 2, bits), 144 * prbs * qm
    found = {"bits": bits, "rate": rate, "qm": qm, "prbs": prbs}
    if bits > 640:  # py3gpp cannot encode smaller ones
        info = py3gpp.nrDLSCHInfo(bits, rate / 1024)
        checked = py3gpp.nrCRCEncode(data, info["CRC"])[:, 0]
        coded = py3gpp.nrLDPCEncode(
            py3gpp.nrCodeBlockSegmentLDPC(checked, info["BGN"]), info["BGN"]
        )
        found["py3gpp"] = [
            digest(py3gpp.nrRateMatchLDPC(coded, length, v, NAMES[qm], 1)) for v in range(4)
        ]
    if bits / length > 0.2 and bits not in OTHER_GRAPH:  # Sionna repeats no bits
        encoder = TBEncoder(bits, length, rate / 1024, qm, n_rnti=77, n_id=500)
        found["sionna"] = digest(encoder(torch.tensor(data[None], dtype=torch.float32)))
    return found


def dmrs(port):
    config = PUSCHConfig(CarrierConfig(n_cell_id=321, n_size_grid=6, slot_number=7))
    config.dmrs.additional_position, config.dmrs.dmrs_port_set = 1, [port]
    grid = np.ascontiguousarray(config.dmrs_grid[0].T[[2, 11]], complex)
    return digest(np.rint(100 * grid.view(float)))


def points(qm):
    bits = (np.arange(1 << qm)[:, None] >> np.arange(qm - 1, -1, -1) & 1).ravel()
    symbols = np.array(py3gpp.nrSymbolModulate(bits, NAMES[qm]), complex)
    return digest(np.rint(100 * symbols.view(float)))


if __name__ == "__main__":
    vectors = {
        "blocks": [block(*each) for each in BLOCKS],
        "dmrs": [dmrs(port) for port in range(4)],
        "points": {qm: points(qm) for qm in NAMES},
    }
    print(json.dumps(vectors, indent=1))
