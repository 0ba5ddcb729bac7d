"""The catalogue is the same whoever does the work, and whatever dies on the way."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import closing

import pytest
from numpy.testing import assert_allclose
from small_survey import QUICK, period_of, stamps, write_stars

from astropy_binorbits._cli import main
from astropy_binorbits.survey import _executors, run_survey
from astropy_binorbits.survey._run import _Run

COUNT = 6
FLAGS = ["--target-ess", "200", "--no-figures"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")


@pytest.fixture(scope="module")
def stars(tmp_path_factory):
    return write_stars(tmp_path_factory.mktemp("stars"), COUNT)


@pytest.fixture(scope="module")
def serial(stars, tmp_path_factory):
    output = tmp_path_factory.mktemp("serial")
    catalog = run_survey(stars, output, workers=1, **QUICK)
    periods = [period_of(number) for number in range(COUNT)]
    assert_allclose(catalog["period"].unmasked.value, periods, rtol=0.03)
    return catalog_in(output)


def catalog_in(output):
    assert len(stamps(output)) == COUNT
    assert not list(output.rglob(".partial*"))
    return (output / "catalog.ecsv").read_text()


def after_first_result(monkeypatch, action):
    """Act once in the middle of a run, when other tasks are under way."""
    keep, actions = _Run._keep, [action]

    def keep_then_act(*arguments):
        keep(*arguments)
        if actions:
            actions.pop()()

    monkeypatch.setattr(_Run, "_keep", keep_then_act)
    return actions


def test_local_pool_in_another_order(stars, serial, tmp_path):
    environment = dict(os.environ)
    run_survey(stars[::-1], tmp_path, workers=2, **QUICK)
    assert catalog_in(tmp_path) == serial
    assert dict(os.environ) == environment
    assert not multiprocessing.active_children()


def test_threads_of_the_user(stars, serial, tmp_path):
    with ThreadPoolExecutor(3) as executor:
        run_survey(stars, tmp_path, executor=executor, **QUICK)
    assert catalog_in(tmp_path) == serial


def test_a_worker_of_the_pool_is_killed(stars, serial, tmp_path, monkeypatch):
    left = after_first_result(
        monkeypatch, lambda: multiprocessing.active_children()[0].kill()
    )
    run_survey(stars, tmp_path, workers=2, **QUICK)
    assert not left
    assert catalog_in(tmp_path) == serial


@posix
def test_only_a_task_that_always_kills_its_worker_is_lost():
    harmless, deadly = signal.SIGCHLD, signal.SIGKILL
    tasks = [harmless, deadly, harmless, harmless, harmless]
    with closing(_executors.LocalPool(2)) as pool:
        done = list(_executors.completed(signal.raise_signal, tasks, pool))
    assert sorted(task for task, _ in done) == sorted(tasks)
    for task, future in done:
        assert isinstance(future.exception(), BrokenExecutor) == (task == deadly)


@posix
def test_killed_midway_and_resumed(stars, serial, tmp_path):
    words = ["survey", *map(str, stars), "--output", str(tmp_path), *FLAGS]
    with subprocess.Popen(
        [sys.executable, "-m", "astropy_binorbits", *words, "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=tmp_path,
    ) as process:
        while not stamps(tmp_path) and process.poll() is None:
            time.sleep(0.002)
        process.kill()
        # The workers share the pipe, so this returns only when they have gone too.
        process.communicate(timeout=120)
    before = stamps(tmp_path)
    assert 0 < len(before) < COUNT
    assert main([*words, "--workers", "1"]) == 0
    assert catalog_in(tmp_path) == serial
    assert stamps(tmp_path).items() > before.items()


@posix
def test_dask_cluster_whole_and_with_a_worker_killed(
    stars, serial, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        words = ["survey", *map(str, stars), *FLAGS]
        words += ["--scheduler", cluster.scheduler_address, "--output"]
        assert main([*words, str(tmp_path / "whole")]) == 0
        assert catalog_in(tmp_path / "whole") == serial

        victim = min(client.run(os.getpid).values())
        left = after_first_result(monkeypatch, lambda: os.kill(victim, signal.SIGKILL))
        assert main([*words, str(tmp_path / "killed")]) == 0
        assert not left
        assert catalog_in(tmp_path / "killed") == serial
        # A cluster that is closed while it restarts a worker does not close cleanly.
        client.wait_for_workers(2, timeout=120)


def test_a_remote_worker_needs_none_of_our_files(tmp_path):
    (star,) = write_stars(tmp_path / "data", 1)

    class Elsewhere(ThreadPoolExecutor):
        def submit(self, function, task):
            star.unlink()
            assert task.staging is None
            return super().submit(function, task)

    with Elsewhere(1) as executor:
        catalog = run_survey(star, tmp_path / "out", executor=executor, **QUICK)
    assert list(catalog["status"]) == ["ok"]
