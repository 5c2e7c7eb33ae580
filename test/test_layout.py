"""Each package is small, says what it is for, and has a front door that works."""

import ast
import importlib
import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = sorted({file.parent for file in (ROOT / "jgt_ros").rglob("*.py")})
MOST_MODULES, MOST_NAMES = 15, 20

each_package = pytest.mark.parametrize(
    "folder", FOLDERS, ids=lambda folder: ".".join(folder.relative_to(ROOT).parts)
)


@each_package
def test_it_is_small_and_says_what_it_is_for(folder):
    assert len(list(folder.glob("[!_]*.py"))) <= MOST_MODULES
    doc = ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes()))
    assert 0 < len(doc.splitlines()) <= 4


@each_package
def test_its_front_door_is_short_and_opens(folder):
    parts = folder.relative_to(ROOT).parts
    if "nodes" in parts[:-1] and not importlib.util.find_spec("rclpy"):
        pytest.skip("needs ROS")
    package = importlib.import_module(".".join(parts))
    assert 0 < len(package.__all__) <= MOST_NAMES
    assert all(getattr(package, name) is not None for name in package.__all__)
    # Importing a module would put it in the place of a name that it shares.
    assert not {each.stem for each in folder.iterdir()} & set(package.__all__)
    assert not hasattr(package, "no_such_name")


def test_the_tests_mirror_the_packages():
    folders = {file.parent.relative_to(ROOT / "test") for file in ROOT.glob("test/*/**/test_*.py")}
    strays = {e for e in folders if not ((ROOT / "jgt_ros" / e).is_dir() or (ROOT / e).is_dir())}
    assert strays <= {Path("releases")}


def imported_with(*modules):
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_the_config_and_the_front_doors_import_no_numpy():
    packages = ["analysis", "config", "core", "inputs", "nodes", "sim", "wording"]
    assert "numpy" not in imported_with(*(f"jgt_ros.{each}" for each in packages))


def test_the_nodes_on_a_robot_import_no_analysis_library():
    pytest.importorskip("rclpy")
    nodes = ["fusion", "decoder", "gateway", "ekf_node", "navsat_transform_node"]
    loaded = imported_with(*(f"jgt_ros.nodes.{each}.node" for each in nodes))
    assert not loaded & {"dask", "jinja2", "matplotlib", "mcap", "plotly", "pyarrow", "rosbags"}
