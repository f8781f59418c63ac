"""Min-sum decoding of a 5G LDPC code, in Sionna."""

import numpy as np
import torch
from serving import Work, best_batch, serve
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder


def prepare(llrs: np.ndarray, word_bits: int, iterations: int, schedule: str) -> Work:
    torch.set_num_threads(1)
    encoder = LDPC5GEncoder(word_bits, llrs.shape[1])
    decoder = LDPC5GDecoder(encoder, "minsum", cn_schedule=schedule, num_iter=iterations)
    logits = torch.from_numpy(-llrs)  # Sionna's are log P(1)/P(0)
    decode = torch.inference_mode()(decoder)
    sizes = (16, 32, 64, 128, 256) if schedule == "flooding" else (128,)
    batch = best_batch(lambda size: decode(logits[:size]), sizes)
    return lambda: {"words": torch.cat([decode(each) for each in logits.split(batch)]).numpy()}


if __name__ == "__main__":
    serve(prepare)
