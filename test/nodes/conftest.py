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
    """What a child process needs to import tf2_msgs. The build is kept between runs."""
    import rclpy

    from support.ros_tf import provide_tf2_msgs

    name = "tf2_msgs-" + hashlib.sha256(f"{rclpy.__file__}{sys.version}".encode()).hexdigest()[:8]
    cache = getattr(pytestconfig, "cache", None)
    return provide_tf2_msgs(cache.mkdir(name) if cache else tmp_path_factory.mktemp(name))
