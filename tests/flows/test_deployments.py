"""What a user's deployments and programs rely on."""

import subprocess
import sys

import pytest
from prefect.flows import load_flow_from_entrypoint

from catacc import flows


@pytest.mark.parametrize("name", ["assess_flow", "fit_flow", "watch_flow"])
def test_new_deployments_and_those_of_the_first_release_find_their_flow(name):
    flow = getattr(flows, name)
    assert flow.name == name.replace("_", "-")
    for module in (flow.__module__, "catacc.flows._flows"):
        assert load_flow_from_entrypoint(f"{module}.{name}") is flow


def test_importing_the_flows_does_not_import_prefect():
    program = "import sys, catacc.flows.thin; print('prefect' in sys.modules)"
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert done.stdout == "False\n"
