"""`jgt run`: the fusion and decoder nodes, where `ros2 launch` is absent."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from jgt_ros.cli.options import add_node_option

_SET_PARAMETERS = {"-p", "--param", "--params-file"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--config", required=True, type=Path, metavar="FILE", help="the config")
    add_node_option(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the result files and report.html here"
    )
    parser.add_argument("--method", metavar="NAME", help="in place of the config's method")
    parser.add_argument("--namespace", default="", metavar="NAME", help="of both nodes")
    parser.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to both nodes: -p KEY:=VALUE, -r FROM:=TO, --log-level …",
    )


def run(args: argparse.Namespace) -> int:
    """Run until SIGINT or SIGTERM. The decoder is restarted if it dies; fusion never waits."""
    from jgt_ros.nodes.stopping import stop

    stop.listen()
    from jgt_ros.config.loading import NODE_KEY, load_config
    from jgt_ros.nodes import NodeGroup, check_config

    out = args.out and str(args.out.absolute())
    overrides = {"method": args.method, "out": out, NODE_KEY: args.node}
    if _SET_PARAMETERS.isdisjoint(args.ros_args):  # else only the node knows its whole config
        check_config(load_config(args.config, overrides))
    clock = {"use_sim_time": args.use_sim_time or None}
    settings = {"config": args.config.absolute(), **overrides, **clock}
    extra = ["--ros-args", *args.ros_args]
    with NodeGroup() as nodes:
        fusion = nodes.start("fusion", settings, namespace=args.namespace, arguments=extra)
        while True:
            decoder = nodes.start("decoder", clock, namespace=args.namespace, arguments=extra)
            nodes.wait()
            if stop.is_set or fusion.poll() is not None:
                break
            (status,) = nodes.stop(decoder)
            if status > 0:  # it has said why, and would only fail again
                nodes.wait(until=fusion)
                break
            print("jgt: the decoder has ended; starting it again", file=sys.stderr)
        (status,) = nodes.stop(fusion)  # first, so that the decoder still gets its last window
    if status < 0 and not stop.is_set:
        print(f"jgt: the fusion node ended on signal {-status}", file=sys.stderr)
    return 0 if stop.is_set else abs(status)
