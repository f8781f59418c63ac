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
    """A study whose goodputs, in Mb/s, are `rule(label, *swept values, replication)`.

    A rule may instead give a dict of any columns of runs.csv.
    """

    def changed(found):
        figures = found if isinstance(found, dict) else {"goodput_bps": 1e6 * found}
        return one_run | {"runs": one_run["runs"].assign(**figures)}

    def study(rule, labels, **keys):
        strategies = [{"use": "pnc", "label": e} if len(e) == 1 else e for e in labels]
        scenario = load(NETWORK | {"strategies": strategies, "replications": 4} | keys)
        jobs = plan_jobs(scenario)
        return collect(scenario, [j.with_lead(changed(rule(*j.lead.values()))) for j in jobs], [])

    return study
