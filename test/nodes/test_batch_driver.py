"""The example of a driver that publishes batches, heard by a real fusion node."""

import subprocess
import sys

from jgt_ros.nodes.processes import ros_arguments
from support.ros import ERROR


def test_the_warm_thermometer_is_named_and_no_other(system, pytestconfig):
    examples = pytestconfig.rootpath / "examples"
    system.start("fusion", {"config": examples / "site.yaml"})
    system.wait(lambda: system.diagnostics)
    arguments = ros_arguments(namespace=system.namespace)
    with subprocess.Popen([sys.executable, examples / "batch_driver.py", *arguments]) as driver:
        try:
            system.wait_for_status("sensor t17", ERROR, "quarantined: offset +")
        finally:
            driver.terminate()
    statuses = system.diagnostics[-1].status
    quarantined = [each.name.split()[-1] for each in statuses if "quarantined:" in each.message]
    assert quarantined == ["t17"]
