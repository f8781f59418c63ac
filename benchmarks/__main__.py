"""`python -m benchmarks [NAME]...` prints a Markdown table. With no name it runs them all."""

import sys

from benchmarks import (
    decoders,
    fidelity,
    link,
    media,
    network,
    nr,
    packets,
    processes,
    releases,
    selection,
    verdicts,
)
from benchmarks.racing import DisagreementError, Row

BENCHMARKS = {
    "link": link.comp,
    "viterbi": decoders.viterbi,
    "ldpc": decoders.ldpc,
    "nr-ldpc": decoders.nr_ldpc,
    "nr-link": nr.link,
    "packets": packets.hops,
    "selection": selection.selection,
    "group-slot": network.group_slot,
    "scale": network.scale,
    "full-reuse": network.full_reuse,
    "full-reuse-block": network.full_reuse_block,
    "media": media.shared_media,
    "nr-network": nr.network,
    "nr-array": nr.array,
    "nr-scale": nr.scale,
    "best-choice": verdicts.best_choice,
    "gain": verdicts.gain,
    "single-runs": verdicts.single_runs,
    "contract": releases.contract,
    "first-run": releases.first_run,
    "plan": releases.plan,
    "fast": fidelity.speed_up,
    "fast-networks": fidelity.in_networks,
    "start-up": processes.start_up,
    "threads": processes.threads,
    "network-threads": processes.network_threads,
    "workers": processes.workers,
}


def _line(row: Row) -> str:
    goal = ""
    if row.goal is not None:
        is_met = row.ratio <= row.goal if row.at_most else row.ratio >= row.goal
        goal = f"{'≤' if row.at_most else '≥'} {row.goal:g}{'' if is_met else ', **missed**'}"
    ratio = f"{row.ratio:.0f}" if row.ratio >= 100 else f"{row.ratio:#.3g}"
    return f"| {' | '.join([row.work, row.ours, row.other, ratio, goal, row.evidence])} |"


def main() -> None:
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"error: no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print("| Work | pncsim | Against | Ratio | Goal | Check |\n|---|---|---|---|---|---|")
    for name in names:
        try:
            for row in BENCHMARKS[name]():
                print(_line(row), flush=True)
        except DisagreementError as error:
            sys.exit(f"error: the two sides of {name} disagree: {error}")


if __name__ == "__main__":
    main()
