"""Speed, as ratios of two ways to do the same work in one run, with compilation left out."""

import timeit
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

import pncsim
from pncsim.coding.convolutional import ConvolutionalCode
from pncsim.coding.qam import gray
from pncsim.radio.demapping import joint_symbols, row_llrs

RANDOM = np.random.default_rng(1)


def seconds(work: Callable[[], object]) -> float:
    work()
    return min(timeit.repeat(work, number=1, repeat=3))


def viterbi() -> tuple[float, float]:
    code, llrs = ConvolutionalCode(512), RANDOM.normal(2, 2, (1024, 512)).astype(np.float32)
    assert (code.decode(llrs) == [code.decode(frame) for frame in llrs]).all()
    return seconds(lambda: code.decode(llrs)), seconds(lambda: list(map(code.decode, llrs)))


def demapping() -> tuple[float, float]:
    qam, rows = gray("4qam"), np.tile([0b1010, 0b0101], (256, 1))
    samples, channel = (RANDOM.normal(size=(256, 1, n, 2)) @ [1, 1j] for n in (512, 2))
    ones = np.bitwise_count(rows[0][:, None] & np.arange(16)) % 2 == 1

    def plain() -> np.ndarray:
        logs = -(np.abs(samples - joint_symbols(qam, 2) @ channel.swapaxes(1, 2)) ** 2)
        return np.stack([logsumexp(logs[:, ~o], 1) - logsumexp(logs[:, o], 1) for o in ones], 1)

    assert np.allclose(row_llrs(samples, channel, qam, rows), plain(), atol=1e-3)
    return seconds(lambda: row_llrs(samples, channel, qam, rows)), seconds(plain)


def network() -> tuple[float, float]:
    keys = {"strategies": ["bmas"], "warmup": 0, "replications": 1, "backhaul.capacity": "16 Mb/s"}
    crowd = pncsim.load("demo", keys)
    groups = int(pncsim.run(crowd, workers=1).tables["runs"]["group_slots"].iloc[0])
    stop = {"errors": groups, "slots": groups}
    link = pncsim.load("link", {"strategies": ["bmas"], "ebn0_db": 15, "stop": stop})
    return seconds(lambda: pncsim.run(link, workers=1)), seconds(
        lambda: pncsim.run(crowd, workers=1)
    )


def main() -> None:
    for title, measure in (
        ("Viterbi: frames side by side, against one at a time", viterbi),
        ("LLRs of rows: the kernel, against NumPy", demapping),
        ("A slot of the link, against a group-slot of the demo", network),
    ):
        ours, other = measure()
        print(f"{title}: {other / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
