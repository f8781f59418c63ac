"""One run, in whichever release of pncsim is on the path, that takes turns with another.

It pauses at every step of simulated time, writes an empty line, and waits for one. Its last line
has its seconds of CPU and the blocks that it decoded.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import simpy

import pncsim
from pncsim.study.network import run_network


def main(path: str, keys: dict[str, Any], step_s: float) -> None:
    def run(keys: dict[str, Any], watch: Callable[[Any], Any]) -> Any:
        config = pncsim.load(path, keys).points[0].config
        return run_network(config, config.strategies[0], 0, watch=watch)["runs"].iloc[0]

    def pause(env: simpy.Environment) -> Iterator[simpy.Event]:
        while True:
            print(flush=True)
            sys.stdin.readline()
            yield env.timeout(step_s)

    run(keys | {"duration": 5 * step_s}, lambda world: None)  # which compiles its kernels
    start = time.process_time()
    figures = run(keys, lambda world: world.clock.env.process(pause(world.clock.env)))
    print(time.process_time() - start, figures["blocks_decoded"], flush=True)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
