"""A real scheduler and two workers, each a process of its own on loopback."""

import json
from contextlib import ExitStack

import pytest
from distributed import Client

from experiments.warehouses import assert_same_results
from tests.flows.processes import started, wait_for

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


@pytest.mark.slow
def test_the_tables_equal_a_local_runs_although_a_worker_is_killed(job, tmp_path):
    contact, warehouse = tmp_path / "scheduler.json", tmp_path / "w"
    quiet = {"DASK_LOGGING__DISTRIBUTED": "critical", "PREFECT_LOGGING_LEVEL": "CRITICAL"}
    with ExitStack() as stack:

        def dask(role, *options):
            module = f"distributed.cli.dask_{role}"
            return stack.enter_context(started(*options, *LOOPBACK, module=module, **quiet))

        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        workers = {
            name: dask("worker", address, "--name", name, "--nthreads", 1, "--no-nanny")
            for name in ("first", "second")
        }
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2)
        names = {own: about["name"] for own, about in client.scheduler_info()["workers"].items()}

        def at_work_on_a_shard():
            busy = client.processing().items()
            return [names[own] for own, keys in busy if any("update_shard" in key for key in keys)]

        run = stack.enter_context(started(*job.arguments, "-w", warehouse, "--dask", address))
        workers[wait_for(at_work_on_a_shard, run)[0]].kill()
        _, complaints = run.communicate()
        assert (run.returncode, "Traceback" in complaints) == (0, False), complaints
    assert_same_results(warehouse, job.expected)
