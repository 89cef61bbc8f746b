"""What jobs ask a cluster for."""

from types import SimpleNamespace

import numpy as np

from channel_models.bank import Bank, write_bank
from pipeline.config.loading import Layer, load_study
from pipeline.planning import resources
from pipeline.planning.plan import Plan


def request(estimate, attempt=1, **config):
    plan = Plan(*load_study([Layer({"scenarios": "uma", "precoders": "siwmmse"} | config, "")]))
    (scenario,) = plan.scenarios
    series = next(iter(plan.series[scenario]))
    wildcards = SimpleNamespace(scenario=scenario, series=series, first="0", stop="20")
    return np.array([f(wildcards, attempt) for f in resources.needs(plan, estimate).values()])


def test_a_retry_asks_for_twice_as_much():
    assert (request(resources.evaluating, 2) == 2 * request(resources.evaluating)).all()


def test_evaluation_asks_by_the_size_of_the_study_and_of_the_bank(tmp_path):
    config = {"results": str(tmp_path), "realizations": 1000}
    memory, minutes = request(resources.evaluating, **config)
    longer = request(resources.evaluating, **config | {"realizations": 10_000})
    assert longer[0] == memory and longer[1] > 5 * minutes
    write_bank(tmp_path / "uma" / "bank.h5", Bank(np.eye(256)[None], np.ones(1)))
    assert (request(resources.evaluating, **config) > [memory + 200, 20 * minutes]).all()


def test_a_fit_asks_by_the_number_of_samples():
    small, large = (
        request(resources.fitting, scenarios={"a": {"generator": {"samples": samples}}})
        for samples in (10_000, 1_000_000)
    )
    assert (large > 4 * small).all()


def test_a_low_rank_fit_asks_for_minutes_and_not_for_days():
    memory, minutes = request(resources.fitting, scenarios="sparse")
    assert 432 < memory < 2000 and 3 < minutes < 15  # it takes 432 MB and under a minute


def test_requests_and_the_setups_of_a_job_follow_the_grid():
    def study(**grid):
        return {"scenarios": {"a": {"generator": "uma_38901", **grid}}, "realizations": 20}

    band, wide = study(subcarriers=13), study(subcarriers=52, receive_antennas=2)
    for estimate in (resources.evaluating, resources.fitting, resources.holding_channels):
        requests = [request(estimate, **config) for config in (study(), band, wide)]
        assert (np.diff(requests, axis=0) >= [1, 0]).all()
    longer = request(resources.evaluating, **wide | {"realizations": 2000})
    assert longer[0] == request(resources.evaluating, **wide)[0]
    plans = [Plan(*load_study([Layer(config, "")])) for config in (study(), band, wide)]
    jobs = [len(plan.chunks("a")) for plan in plans]
    assert jobs[0] < jobs[1] < jobs[2] == plans[2].evaluation_jobs
