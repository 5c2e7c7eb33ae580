"""A real `tf2_msgs`, built with ROS's own generators where none is installed."""

import ctypes
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

_FILES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="nobody@example.com">nobody</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
get_directory_property(targets IMPORTED_TARGETS)
list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  list(FILTER folders EXCLUDE REGEX "^/opt/python/|NOTFOUND")
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
endforeach()
ament_package()
""",
}
_LIBRARIES = ("generator_c", "typesupport_c", "typesupport_fastrtps_c")
_LIBRARIES += ("typesupport_introspection_c", "generator_py")


def provide_tf2_msgs(cache):
    """Make `tf2_msgs` importable here, and return the environment that a child needs for it."""
    if find_spec("tf2_msgs") and cache not in Path(find_spec("tf2_msgs").origin).parents:
        return {}
    prefix = cache / "install"
    if not (cache / "complete").exists():
        _build(cache, prefix)
    # The loader reads LD_LIBRARY_PATH only at start, but finds what is loaded already.
    for name in _LIBRARIES:
        ctypes.CDLL(str(prefix / "lib" / f"libtf2_msgs__rosidl_{name}.so"))
    sys.path.append(str(prefix / "python"))
    return {
        variable: os.pathsep.join(filter(None, [os.getenv(variable), str(prefix / folder)]))
        for variable, folder in (("LD_LIBRARY_PATH", "lib"), ("PYTHONPATH", "python"))
    }


def _build(cache, prefix):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    cmake = shutil.which("cmake", path=path)
    if not cmake or not find_spec("ament_package"):
        pytest.skip("needs tf2_msgs, or CMake and ROS's generators to build it")
    source, build = cache / "source", cache / "build"
    shutil.rmtree(build, ignore_errors=True)
    for name, text in _FILES.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text(text)
    definitions = [
        "-DBUILD_TESTING=OFF",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DPYTHON_INSTALL_DIR=python",
        f"-DPython3_EXECUTABLE={sys.executable}",
        f"-DPython3_NumPy_INCLUDE_DIR={np.get_include()}",
    ]
    environment = os.environ | dict.fromkeys(("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"), sys.prefix)
    for arguments in (
        ["-S", source, "-B", build, *definitions],
        ["--build", build, "--parallel", "2"],
        ["--install", build],
    ):
        subprocess.run([cmake, *arguments], env=environment, check=True)
    shutil.rmtree(build)
    (cache / "complete").touch()
