"""Fixtures import ROS only when used, so that this folder can be skipped where there is none."""

import hashlib
import sys

import pytest


@pytest.fixture
def system(tmp_path):
    from support.ros import System

    with System(tmp_path) as running:
        yield running


@pytest.fixture(scope="session")
def tf_environment(pytestconfig, tmp_path_factory):
    """What a child process needs to import tf2_msgs."""
    from support.ros_types import TF, provide

    return provide(TF, _kept(pytestconfig, "tf2_msgs") or tmp_path_factory.mktemp("tf2_msgs"))


@pytest.fixture(scope="session")
def nav2_environment(pytestconfig, tmp_path_factory, tf_environment):
    """The same, with robot_localization's services and the bond's message too."""
    from support.ros_types import NAV2, provide

    cache = _kept(pytestconfig, "nav2") or tmp_path_factory.mktemp("nav2")
    return provide(NAV2, cache, tf_environment)


def _kept(config, name):
    """Return a folder for a build that is kept between runs, if pytest has a cache."""
    import rclpy

    key = hashlib.sha256(f"{rclpy.__file__}{sys.version}".encode()).hexdigest()[:8]
    return config.cache.mkdir(f"{name}-{key}") if hasattr(config, "cache") else None
