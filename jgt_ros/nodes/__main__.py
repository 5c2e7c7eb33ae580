"""`python -m jgt_ros.nodes NAME --ros-args …` is `ros2 run jgt_ros NAME --ros-args …`."""

import sys

from jgt_ros.nodes.executables import run

if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
    sys.exit("usage: python -m jgt_ros.nodes {fusion,decoder,simulator,gateway,…} [--ros-args …]")
sys.exit(run(sys.argv.pop(1)))
