"""A scenario's first run, and how far it went, in whichever release of pncsim is on the path."""

import json

from serving import Work, serve

import pncsim
from pncsim.study.network import run_network


def prepare(scenario: str, keys: str) -> Work:
    config = pncsim.load(scenario, json.loads(keys)).points[0].config

    def work() -> dict[str, float]:
        worlds = []
        run = run_network(config, config.strategies[0], 0, watch=worlds.append)["runs"].iloc[0]
        (world,) = worlds
        return {
            "goodput_bps": run["goodput_bps"],
            "seconds": world.clock.now / 1e9,
            "bits": world.ledger.flow_bits["goodput"],
        }

    work()
    return work


if __name__ == "__main__":
    serve(prepare)
