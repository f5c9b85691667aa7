import operator
import os
import time
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest

from cutset.workers.pool import Job, Pool


def job_that(function):
    """A job from a function of the standard library, which Dask's processes can import."""
    return Job(partial(partial, function))


@pytest.fixture
def commands_pool(settings, pool, monkeypatch):
    """A command's pool. When it asks for Dask it gets the processes that the tests share."""
    with closing(Pool(settings, may_block=True)) as own:
        monkeypatch.setattr(own, "_connect", pool.client)
        yield own


def test_a_command_does_a_small_job_without_dask(commands_pool):
    heard = []
    assert list(commands_pool.stream(job_that(abs), [-1, -2, -3], cost=1, progress=heard.append)) == [1, 2, 3]
    assert heard == [1, 2, 3]
    assert not commands_pool.is_started


def test_a_job_that_turns_out_slow_is_finished_on_dask_with_no_item_lost_or_repeated(commands_pool):
    items = range(0, -2000, -1)
    heard = []
    results = []
    for result in commands_pool.stream(job_that(abs), items, cost=1, progress=heard.append):
        results.append(result)
        if len(results) == 2:
            time.sleep(0.4)
    assert results == list(range(2000))
    assert heard == sorted(heard)
    assert heard[-1] == 2000
    assert commands_pool.is_started


def test_a_job_known_to_be_large_goes_straight_to_dask(commands_pool):
    assert commands_pool.map(job_that(abs), [-1], cost=10**9) == [1]
    assert commands_pool.is_started


def test_one_process_gains_nothing_from_dask(settings):
    with closing(Pool(replace(settings, processes=1), may_block=True)) as single:
        single.map(job_that(time.sleep), [0, 0.4, *[0] * 2000], cost=1)
        assert not single.is_started


def test_a_server_never_solves_in_its_own_process(pool):
    assert pool.map(job_that(operator.call), [os.getpid], cost=1) != [os.getpid()]
