"""Where the package's own config files are."""

from __future__ import annotations

from pathlib import Path

from jgt_ros.config.errors import ConfigError


def shipped_config(name: str) -> Path:
    """Return a file of `config/`, such as `paper` or `robots/uwb_room`. `.yaml` may be left out."""
    folder = shipped_folder()
    for path in (folder / f"{name}.yaml", folder / name):
        if path.is_file():
            return path
    names = sorted(path.relative_to(folder).with_suffix("") for path in folder.rglob("*.yaml"))
    choices = ", ".join(path.as_posix() for path in names)
    raise ConfigError(f"no config named {name!r} comes with jgt_ros; choose from {choices}")


def shipped_folder() -> Path:
    """Return the `config/` folder of the checkout or the installation that this code runs from."""
    root = Path(__file__).absolute().parents[2]
    if (root / "package.xml").is_file():
        return root / "config"
    # Both pip and colcon put share/ in the prefix, some levels above the Python packages.
    for prefix in (root, *root.parents):
        if (folder := prefix / "share" / "jgt_ros" / "config").is_dir():
            return folder
    raise ConfigError(f"share/jgt_ros/config is missing above {root}; install jgt_ros again")
