"""A real scheduler and worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

import core
from core import _execution
from core.plugin import ResidualQuantile
from tests.saboteur import HELD_WINDOW, QUICK, eventually, install, start, waiting

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

SETTINGS = {"model": "ewma", "refit": None, "backtests": [], "backend": "dask"}
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 40}
    async with Worker(sys.argv[1], nthreads=1, **options) as worker:
        await worker.finished()

asyncio.run(serve())
"""


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


@contextmanager
def workers(scheduler, environments, folder):
    command = [sys.executable, "-c", WORKER, scheduler.scheduler_address]
    folder.mkdir()
    started = [subprocess.Popen(command, env=e, cwd=folder) for e in environments]
    try:
        scheduler.wait_for_workers(len(started), timeout=180)
        yield started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_the_results_are_the_local_ones_though_a_worker_ends_and_a_candidate_crashes(
    scheduler, tmp_path
):
    # As between a bundled plugin and one installed alone, the module's name differs.
    here, there = install(tmp_path / "here"), install(tmp_path / "there", module="bundled_copy")
    words = [*QUICK, "sweep", "backend=dask", f"scheduler={scheduler.scheduler_address}", "out=out"]
    words.append(
        f"grid=[{{window:[{HELD_WINDOW},400,500],quantile:{{name:saboteur,does:wait}}}},"
        "{window:400,quantile:{name:saboteur,does:exit}}]"
    )
    with workers(scheduler, [there, there], tmp_path / "elsewhere") as started:
        program = start(words, here, cwd=tmp_path)
        try:
            _, parent = waiting(tmp_path / "there")
            [victim] = [process for process in started if process.pid == parent]
            victim.send_signal(signal.SIGKILL)
            victim.wait()
            (tmp_path / "there/open").touch()
            program.communicate(timeout=180)
        finally:
            program.kill()
    assert program.returncode == 1
    assert not list((tmp_path / "elsewhere").iterdir())
    remote = core.load(tmp_path / "out")
    assert [failure.rpartition(": ")[2] for failure in remote.failures] == [
        "it ended its worker process with exit status 7"
    ]
    local = core.sweep(
        **SETTINGS | {"backend": "loky", "model.decay": 0.94, "n_jobs": 1},
        distribution="normal",
        quantile="parametric",
        window=[HELD_WINDOW, 400, 500],
    )
    assert list(remote.leaderboard["validation_score"][:3]) == list(
        local.leaderboard["validation_score"]
    )
    assert list(remote.forecasts["es_0.01"]) == list(local.forecasts["es_0.01"])


def test_a_lacking_worker_is_named_and_a_lost_scheduler_is_not_waited_for(scheduler, tmp_path):
    @dataclass(frozen=True)
    class Endless(ResidualQuantile):
        name = "endless"

        def law(self, residuals, previous):
            (tmp_path / "begun").touch()
            time.sleep(600)

    def close_once_begun():
        eventually((tmp_path / "begun").exists)
        scheduler.close()

    sparse = os.environ | {"TAILSWEEP_PLUGINS": "ewma,parametric,t"}
    with workers(scheduler, [sparse], tmp_path / "elsewhere"):
        [address] = scheduler.scheduler.workers
        with pytest.raises(core.InputError, match=f"{address} lacks the model plugin 'har'"):
            core.run(**SETTINGS | {"model": "har"}, scheduler=scheduler.scheduler_address)
        closing = threading.Thread(target=close_once_begun, daemon=True)
        closing.start()
        with pytest.raises(ConnectionError):
            core.run(**SETTINGS, quantile=Endless(), scheduler=scheduler.scheduler_address)
        closing.join()


def test_a_cluster_that_is_not_there_gets_a_clear_message(scheduler):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        deaf.bind(("127.0.0.1", 0))
        for address, message in [
            (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "No Dask scheduler answers"),
            (scheduler.scheduler_address, "has no worker"),
            (None, "needs the scheduler's address"),
        ]:
            with pytest.raises(core.InputError, match=message):
                core.run(**SETTINGS, scheduler=address)


def test_a_missing_extra_and_a_forgotten_backend_get_the_remedy(monkeypatch):
    with pytest.raises(core.InputError, match="scheduler is for backend=dask"):
        core.run(scheduler="unused")
    monkeypatch.setattr(_execution, "find_spec", lambda name: None)
    with pytest.raises(core.InputError, match=r"pip install 'tailsweep\[dask\]'"):
        core.run(**SETTINGS)
