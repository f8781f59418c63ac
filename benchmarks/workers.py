"""How much faster two workers run a sweep than one, their start included."""

import time

import pncsim


def main() -> None:
    pncsim.run(pncsim.load("demo", {"duration": "52 ms", "replications": 1}), workers=1)  # compiles
    seconds, scenario = (
        [],
        pncsim.load(
            "demo", {"duration": "250 ms", "sweep.backhaul.capacity": [2e6, 4e6, 16e6, 64e6]}
        ),
    )
    for workers in (1, 2):
        start = time.perf_counter()
        pncsim.run(scenario, workers=workers)
        seconds.append(time.perf_counter() - start)
    print(f"Two workers, against one: {seconds[0] / seconds[1]:.2f} times as fast")


if __name__ == "__main__":
    main()
