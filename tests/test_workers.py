"""Any number of processes, or a real Dask cluster that loses a worker, gives the same bytes."""

import os
import subprocess
import sys
import time

import pytest

from tests.support.studies import COMMAND, SIR, command, invoke, write

pytestmark = pytest.mark.xdist_group("workers")

RANDOM = """
    method      gillespie
    replicates  6000
    N           300
    beta        0.2 to 0.45 step 0.05
"""
SWEEP = """
    name   a    b
    beta   0.2  UNIFORM(0.2, 0.3)
    gamma  0.1 | 0.2
    t_end  50 | 60
"""
BUILD = ["build", ".", "--format", "json,csv"]
WORKER = [sys.executable, "-m", "distributed.cli.dask_worker", "--nthreads=1", "--no-nanny", "--no-dashboard"]
ON_LOOPBACK = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]


def outputs(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """A folder of scenario files, with their outputs from a single process in `alone`."""
    folder = tmp_path_factory.mktemp("work")
    write(folder / "random.csv", SIR, RANDOM)
    write(folder / "sweep.csv", SIR, SWEEP)
    assert invoke(*BUILD, "--jobs", 1, "--out", "alone", cwd=folder).exit_code == 0
    assert outputs(folder / "alone")
    return folder


@pytest.mark.slow
def test_processes(work):
    assert command(*BUILD, "--jobs", 3, "--out", "shared", cwd=work).returncode == 0
    assert outputs(work / "shared") == outputs(work / "alone")


@pytest.mark.slow
def test_a_page_that_a_second_process_draws_is_the_same(tmp_path):
    write(tmp_path / "plan.csv", SIR, "language  ca")
    for jobs in (1, 2):
        assert command("build", "plan.csv", "--jobs", jobs, "--out", jobs, cwd=tmp_path).returncode == 0
    assert (tmp_path / "1/plan.html").read_bytes() == (tmp_path / "2/plan.html").read_bytes()


@pytest.mark.slow
def test_a_refusal_comes_back_from_a_worker(tmp_path):
    table = """
        dx/dt  x^2
        x(0)   1
        t_end  1.5 | 2
    """
    done = command("build", write(tmp_path / "plan.csv", table), "--jobs", 2, cwd=tmp_path)
    assert done.returncode == 2
    assert "B2: 'x' blows up: it grows without bound at t = 1. Check its rate" in done.stderr
    assert not (tmp_path / "reports").exists()


@pytest.fixture
def cluster(tmp_path):
    """A client of a scheduler with two workers, and the workers' processes by their addresses."""
    from distributed import Client, LocalCluster  # Slow to import, and only this needs it.

    local = LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        processes=True,
        scheduler_kwargs={"dashboard": False},
    )
    with local, Client(local) as client:
        start = [*WORKER, *ON_LOOPBACK, local.scheduler_address]
        processes = [subprocess.Popen(start, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            by_pid = {process.pid: process for process in processes}
            yield client, {address: by_pid[pid] for address, pid in client.run(os.getpid).items()}
        finally:
            for process in processes:
                process.kill()
                process.wait()


@pytest.mark.slow
def test_a_cluster_with_a_worker_killed_in_mid_run(work, cluster):
    client, workers = cluster
    build = subprocess.Popen([*COMMAND, *BUILD, "--scheduler", client.scheduler.address, "--out", "cluster"], cwd=work)
    while not (busy := [address for address, tasks in client.processing().items() if tasks]):
        assert build.poll() is None
        time.sleep(0.02)
    workers[busy[0]].kill()
    assert build.wait(300) == 0
    assert outputs(work / "cluster") == outputs(work / "alone")
