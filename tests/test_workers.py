"""Any number of processes, or a real Dask cluster that loses a worker, gives the same bytes."""

import os
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster

from tests.support.studies import COMMAND, SIR, command, write


def outputs(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    write(
        folder / "random.csv",
        f"{SIR} ; method = gillespie ; replicates = 6000 ; N = 300 ; beta = 0.2 to 0.45 step 0.05",
    )
    write(folder / "sweep.csv", f"{SIR} ; beta = 0.2 & UNIFORM(0.2, 0.3) ; gamma = 0.1 | 0.2 ; t_end = 50 | 60", "a b")
    assert command("build", ".", "--format", "json,csv", "--jobs", 1, "--out", "alone", cwd=folder).returncode == 0
    return folder


def test_processes(work):
    assert command("build", ".", "--format", "json,csv", "--jobs", 3, "--out", "shared", cwd=work).returncode == 0
    assert outputs(work / "shared") == outputs(work / "alone") != {}


def test_a_refusal_comes_back_from_a_worker(tmp_path):
    done = command(
        "build", write(tmp_path / "plan.csv", "dx/dt = x^2 ; x(0) = 1 ; t_end = 0.5 | 2"), "--jobs", 2, cwd=tmp_path
    )
    assert done.returncode == 2 and "'x' blows up" in done.stderr and not (tmp_path / "reports").exists()


def test_a_cluster_with_a_worker_killed_in_mid_run(work, tmp_path):
    with (
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            processes=True,
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host=127.0.0.1",
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        workers = [subprocess.Popen(start, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            pids = client.run(os.getpid)
            build = subprocess.Popen(
                [*COMMAND, "build", ".", "--format", "json,csv", "--scheduler", address, "--out", "cluster"], cwd=work
            )
            while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
                assert build.poll() is None
                time.sleep(0.02)
            next(worker for worker in workers if worker.pid == pids[busy[0]]).kill()
            assert build.wait(300) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert outputs(work / "cluster") == outputs(work / "alone")
