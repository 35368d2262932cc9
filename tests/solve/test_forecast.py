import functools
import itertools
import json
import math
import os
import re
import shutil

import numpy as np
import pytest
from helpers import (
    DATA,
    ENDLESS,
    LONG_REFUTATION,
    OFTEN,
    command,
    forging,
    nodes_in,
    put,
    started,
    wait_for,
)

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.progress import time_left
from mpicpd.solve import estimate
from mpicpd.solve.methods.tree import Tree
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.forecast import Forecast
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import BoardState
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


@pytest.mark.slow(ci=True)
def test_a_hopeless_tree_is_not_shown_as_partly_done(cli):
    with started(command(*ENDLESS, *OFTEN)):
        wait_for(lambda: nodes_in("r.h5") and RunFile("r.h5").read().costs.left.most < np.inf)
    costs = RunFile("r.h5").read().costs
    assert costs.fraction_done < 1e-4 and re.search(r" 0\.0\d*% done", cli("show", "r.h5").out)


@pytest.mark.slow
def test_an_estimate_is_near_the_true_size_of_the_tree(cli):
    problem = Rank(gf(2), settings := Settings(pruners=(), symmetry=False))
    job = problem.about(BoardState.new(tensor := families.matmul(2, 3, 3)), 13)
    cost = estimate._cost(job, Frame.longest_first(gf(2), tensor), 13, settings, 1)
    assert 1 / 5 < cost.nodes / cli(*LONG_REFUTATION, "--json").json["stats"]["nodes"] < 5


@pytest.mark.parametrize("samples", [[], [(5.0, 1e300)], [(1e300, 1e300), (1.0, 1.0)]])
def test_an_estimate_never_prints_inf(cli, monkeypatch, samples):
    monkeypatch.setattr(estimate, "samples", lambda *_, **__: samples)
    line = [*ENDLESS, "--estimate", "--time-limit", 0.4]
    text = wait_for(lambda: "core-hours" in (out := cli(*line).out) and out)
    assert "inf" not in text and "nan" not in text
    json.loads(cli(*line, "--json").out, parse_constant=pytest.fail)


def test_an_estimate_says_that_a_job_ended_and_saves_nothing(cli):
    line = ["search", "truncated:7", "--rank", 15, "--estimate", "--time-limit", "1h"]
    found = cli(*line, "--out", "r.h5", "--json").json
    assert found["finished"] and 0 < found["core_hours"] < 1 and found["lower"] == 16
    assert "It ended within the estimate" in cli(*line).out and not os.listdir()


def test_a_trees_price_is_not_the_jobs_while_a_table_is_at_work(cli, monkeypatch):
    monkeypatch.setattr(estimate, "samples", lambda *_, **__: [(1e20, 1e12)])
    line = ["search", "truncated:7", "--rank", 17, "--out", "r.h5"]
    for seconds in itertools.count(1):
        cli(*line, "--time-limit", seconds)
        if any(table.entries.demand.any() for table in RunFile("r.h5").read().state.tables):
            break
    line += ["--time-limit", 0.3]
    found = wait_for(lambda: (out := cli(*line, "--estimate", "--json").json)["estimates"] and out)
    assert (found["finished"], found["core_hours"]) == (False, None)
    assert found["lower"] >= RunFile("r.h5").read().claim.lower
    assert found["blockers"] and [cost["rank"] for cost in found["estimates"]] == [17]
    text = wait_for(lambda: "too short" not in (out := cli(*line, "--estimate").out) and out)
    assert "price is unknown, more than" in text and "in the way" in text
    shown = cli("show", "r.h5").out
    assert "entries exact" in shown and "in the way" in shown and "time left" not in shown


def test_a_lone_tree_is_priced_from_where_its_file_stands(cli, monkeypatch):
    """Here a sample says that each range that is left takes an hour."""
    monkeypatch.setattr(estimate, "samples", lambda *_, ranges: [(1.0, 3600.0 * len(ranges))])
    monkeypatch.setattr(Tree, "forecast", lambda *_: math.inf)
    shutil.copy(DATA / "format1_search.h5", "r.h5")
    np.save("t.npy", (record := RunFile("r.h5").read()).question.tensor)
    with forging("r.h5") as file:
        put(file, "tree/completed/lo", np.array([[1], [3]]))
        put(file, "tree/completed/hi", np.array([[2], [4]]))
    line = ["search", "t.npy", "--rank", record.question.rank, "--strategy", "tree", "--estimate"]
    for more, hours in (([], 1), (["--out", "r.h5"], 3), (["--start", "r.h5"], 3)):
        ask = functools.partial(cli, *line, *more, "--time-limit", 0.2, "--json")
        assert wait_for(lambda ask=ask: ask().json["core_hours"]) == pytest.approx(hours, 0.01)
