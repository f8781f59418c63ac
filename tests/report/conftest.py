import pytest

import pncsim
from pncsim.results.collecting import collect
from pncsim.study.jobs import plan_jobs

NETWORK = {"duration": "2 ms", "aps": {"count": 2}, "mts": {"count": 2, "traffic": "full-buffer"}}


@pytest.fixture(scope="session")
def one_run():
    keys = NETWORK | {"warmup": 0, "strategies": ["pnc"]}
    job = plan_jobs(pncsim.load("small-groups", keys))[0]
    return {k: t.drop(columns=list(job.lead)) for k, t in job.run(lambda _: None).items()}


@pytest.fixture
def made_up(load, one_run):
    """A study whose goodputs, in Mb/s, are `rule(label, *swept values, replication)`."""

    def study(rule, labels, **keys):
        strategies = [{"use": "pnc", "label": e} if len(e) == 1 else e for e in labels]
        scenario = load(NETWORK | {"strategies": strategies, "replications": 4} | keys)
        return collect(
            scenario,
            [
                job.with_lead(one_run | {"runs": one_run["runs"].assign(goodput_bps=1e6 * value)})
                for job in plan_jobs(scenario)
                for value in [float(rule(*job.lead.values()))]
            ],
            [],
        )

    return study
