import json
import re

import numpy as np
import pytest
from helpers import ENDLESS, LONG_REFUTATION, OFTEN, command, nodes_in, started, wait_for

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.formats.tensors import Input
from mpicpd.runtime.progress import time_left
from mpicpd.search import estimate
from mpicpd.search.forecast import Forecast
from mpicpd.search.settings import Settings
from mpicpd.store.runfile import RunFile


def test_noisy_samples_mostly_give_the_time_left_within_a_factor_of_two():
    halfway = []
    for seed in range(50):
        forecast, random = Forecast(0.0, 0.0), np.random.default_rng(seed)
        assert time_left(forecast.left()) == "unknown"
        for walked in range(1, 96):
            forecast.walked = walked
            forecast.add(walked, (100 - walked) * random.exponential())
            if walked == 50:
                halfway.append(25 < forecast.left().likely < 100)
        assert 0.8 < forecast.fraction() < 1
    assert np.mean(halfway) > 0.9


def test_wild_samples_give_a_range():
    forecast = Forecast(1.0, 0.0)
    for left in (1, 2, 3000, 5):
        forecast.add(1, left)
    assert " to " in time_left(forecast.left())


def test_a_hopeless_tree_is_not_shown_as_partly_done(cli):
    with started(command(*ENDLESS, *OFTEN)):
        wait_for(lambda: nodes_in("r.h5") and RunFile("r.h5").read().costs.left.most < np.inf)
    costs = RunFile("r.h5").read().costs
    assert costs.fraction_done < 1e-4 and re.search(r" 0\.0\d*% done", cli("show", "r.h5").out)


def test_an_estimate_is_near_the_true_size_of_the_tree(cli):
    given = Input(gf(2), families.matmul(2, 3, 3)[None], False)
    cost = estimate._cost(given, 13, Settings(pruners=(), symmetry=False), 1)
    assert 1 / 5 < cost.nodes / cli(*LONG_REFUTATION, "--json").json["stats"]["nodes"] < 5


@pytest.mark.parametrize("samples", [[], [(5.0, 1e300)], [(1e300, 1e300), (1.0, 1.0)]])
def test_an_estimate_never_prints_inf(cli, monkeypatch, samples):
    monkeypatch.setattr(estimate, "samples", lambda *_: samples)
    line = [*ENDLESS, "--estimate", "--time-limit", 0.4]
    text = wait_for(lambda: "core-hours" in (out := cli(*line).out) and out)
    assert "inf" not in text and "nan" not in text
    json.loads(cli(*line, "--json").out, parse_constant=pytest.fail)
