"""Real message packages that have no wheel, built with ROS's own generators."""

import ctypes
import fcntl
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

TF = {"tf2_msgs": {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms"}}
NAV2 = {
    "bond": {
        "msg/Status.msg": "std_msgs/Header header; string id; string instance_id; bool active; "
        "float32 heartbeat_timeout; float32 heartbeat_period"
    },
    "geographic_msgs": {
        "msg/GeoPoint.msg": "float64 latitude; float64 longitude; float64 altitude",
        "msg/GeoPose.msg": "GeoPoint position; geometry_msgs/Quaternion orientation",
    },
    "robot_localization": {
        "srv/FromLL.srv": "geographic_msgs/GeoPoint ll_point; ---; geometry_msgs/Point map_point",
        "srv/FromLLArray.srv": "geographic_msgs/GeoPoint[] ll_points; ---; "
        "geometry_msgs/Point[] map_points",
        "srv/ToLL.srv": "geometry_msgs/Point map_point; ---; geographic_msgs/GeoPoint ll_point",
        "srv/SetDatum.srv": "geographic_msgs/GeoPose geo_pose; ---",
        "srv/SetPose.srv": "geometry_msgs/PoseWithCovarianceStamped pose; ---",
        "srv/ToggleFilterProcessing.srv": "bool on; ---; bool status",
    },
}

_MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="nobody@example.com">nobody</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
_CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(package {needs})
  find_package(${{package}} REQUIRED)
endforeach()
# Python needs none of the C++ code, which takes most of the time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
get_directory_property(targets IMPORTED_TARGETS)
list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS targets)
  get_target_property(folders ${{target}} INTERFACE_INCLUDE_DIRECTORIES)
  list(FILTER folders EXCLUDE REGEX "^/opt/python/|NOTFOUND")
  set_target_properties(${{target}} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${{folders}}")
endforeach()
ament_package()
"""
_LIBRARIES = ("generator_c", "typesupport_c", "typesupport_fastrtps_c")
_LIBRARIES += ("typesupport_introspection_c", "generator_py")


def build(packages, cache):
    """Build the packages that are not installed, unless the cache has them. Returns their names."""
    absent = [
        name
        for name in packages
        if not find_spec(name) or cache in Path(find_spec(name).origin).parents
    ]
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # workers share the cache, and the first one builds
        if absent and not (cache / "complete").exists():
            for name in absent:
                _build(name, packages[name], cache / name, cache / "install")
            (cache / "complete").touch()
    return absent


def provide(packages, cache, environment=None):
    """Make packages importable here, and return the environment that a child needs for them."""
    environment, prefix = environment or {}, cache / "install"
    if not (absent := build(packages, cache)):
        return environment
    # The loader reads LD_LIBRARY_PATH only at start, but finds what is loaded already.
    for name in absent:
        for library in _LIBRARIES:
            ctypes.CDLL(str(prefix / "lib" / f"lib{name}__rosidl_{library}.so"))
    sys.path.append(str(prefix / "python"))
    before = os.environ | environment
    return {
        variable: os.pathsep.join(filter(None, [before.get(variable), str(prefix / folder)]))
        for variable, folder in (("LD_LIBRARY_PATH", "lib"), ("PYTHONPATH", "python"))
    }


def _build(name, interfaces, source, prefix):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    cmake = shutil.which("cmake", path=path)
    if not cmake or not find_spec("ament_package"):
        pytest.skip(f"needs {name}, or CMake and ROS's generators to build it")
    shutil.rmtree(source, ignore_errors=True)
    needs = " ".join(sorted(set(re.findall(r"(\w+)/", " ".join(interfaces.values())))))
    files = {file: text.replace("; ", "\n") + "\n" for file, text in interfaces.items()}
    files["package.xml"] = _MANIFEST.format(name=name)
    files["CMakeLists.txt"] = _CMAKE.format(name=name, needs=needs, files=" ".join(interfaces))
    for file, text in files.items():
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        (source / file).write_text(text)
    definitions = [
        "-DBUILD_TESTING=OFF",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DPYTHON_INSTALL_DIR=python",
        f"-DPython3_EXECUTABLE={sys.executable}",
        f"-DPython3_NumPy_INCLUDE_DIR={np.get_include()}",
    ]
    prefixes = os.pathsep.join([sys.prefix, str(prefix)])
    environment = os.environ | dict.fromkeys(("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"), prefixes)
    for arguments in (
        ["-S", source, "-B", source / "build", *definitions],
        ["--build", source / "build", "--parallel", "2"],
        ["--install", source / "build"],
    ):
        done = subprocess.run(
            [cmake, *arguments], env=environment, capture_output=True, text=True, check=False
        )
        assert not done.returncode, done.stdout + done.stderr
    shutil.rmtree(source)
