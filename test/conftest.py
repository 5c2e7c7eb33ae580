"""What every test needs: repeatable randomness, ROS kept on this machine, and clear skips."""

import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from jgt_ros.nodes.processes import ORDERED_DISCOVERY

TESTS = Path(__file__).parent
NEED_ROS = (TESTS / "nodes", TESTS / "launch")
# Their ports lie above Linux's ephemeral ones. Robots and `jgt sim` use the domains up to 101.
DOMAINS = range(215, 232)


def own_domain():
    """Return a ROS domain that no other worker of this run has, and another run seldom."""
    if worker := os.getenv("PYTEST_XDIST_WORKER"):
        return DOMAINS[(os.getppid() + int(worker.removeprefix("gw"))) % len(DOMAINS)]
    return DOMAINS[os.getpid() % len(DOMAINS)]


settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Child processes run the sources under test, not an installed copy.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(TESTS.parent), os.getenv("PYTHONPATH")])
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.update(ORDERED_DISCOVERY)
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as Humble's messages always do
os.environ["ROS_DOMAIN_ID"] = str(own_domain())


class ModuleWithoutRos(pytest.Module):
    def collect(self):
        pytest.skip("needs ROS 2, and rclpy is not installed", allow_module_level=True)


def pytest_pycollect_makemodule(module_path, parent):
    if find_spec("rclpy") is None and any(map(module_path.is_relative_to, NEED_ROS)):
        return ModuleWithoutRos.from_parent(parent, path=module_path)
    return None


@pytest.fixture(scope="session", autouse=True)
def _ros_logs_out_of_home(tmp_path_factory):
    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which are not part of the repository."""
    folder = TESTS.parent.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real recordings in ../shared/data")
    return folder
