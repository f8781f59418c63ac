"""A scenario's first run, in whichever release of pncsim is on the path."""

from serving import Work, serve

import pncsim


def prepare(scenario: str) -> Work:
    pncsim.run(pncsim.load(scenario, {"duration": "5 ms"}), workers=1)
    loaded = pncsim.load(scenario)

    def work() -> dict[str, float]:
        run = pncsim.run(loaded, workers=1).tables["runs"].iloc[0]
        return {name: run[name] for name in run.index if name.startswith("packets_")}

    return work


if __name__ == "__main__":
    serve(prepare)
