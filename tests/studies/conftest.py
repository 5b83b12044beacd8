"""A Dask scheduler and its workers, all on the loopback interface."""

import subprocess
import sys

import pytest


@pytest.fixture
def cluster(tmp_path):
    """A function that starts some one-thread workers, and gives a client and their processes."""
    import dask
    from distributed import Client, LocalCluster

    workers = []
    # The scheduler serves HTTP even without a dashboard, by default on a fixed port.
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}

    def start(count):
        command = [
            *(sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address),
            *("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"),
            *("--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"),
        ]
        workers.extend(subprocess.Popen(command, cwd=tmp_path) for _ in range(count))
        client.wait_for_workers(count, timeout=120)
        return client, workers

    with (
        dask.config.set(temporary_directory=str(tmp_path)),
        LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp", scheduler_kwargs=loopback
        ) as scheduler,
        Client(scheduler, set_as_default=False) as client,
    ):
        try:
            yield start
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
