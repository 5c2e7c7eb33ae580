"""Real nodes as child processes, and a plain rclpy node that talks to them over DDS."""

import itertools
import os
import time

import rclpy
import yaml
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameterTypes
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from jgt_ros.nodes.processes import NodeGroup

SECOND = 10**9
PATIENCE = 40.0  # only a failing test waits this long
OK, WARN, ERROR = b"\0", b"\1", b"\2"
BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)

_GLOBAL_TOPICS = ("/clock", "/diagnostics", "/tf", "/tf_static")
_numbers = itertools.count()


def stamp(nanoseconds):
    return Time(sec=nanoseconds // SECOND, nanosec=nanoseconds % SECOND)


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def values_of(status):
    return {pair.key: pair.value for pair in status.values}


def status_in(diagnostics, ending):
    return next((each for each in diagnostics.status if each.name.endswith(ending)), None)


class Probe:
    """A node in the test's own process. Callbacks run only while it waits."""

    def __init__(self, namespace):
        self._context = rclpy.Context()
        self._context.init(args=[], initialize_logging=False)
        self.node = rclpy.create_node(
            "probe",
            namespace=namespace,
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients = {}

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def listen(self, message_type, topic, qos=1000, *, raw=False):
        """Return a list that fills with the topic's messages."""
        heard = []
        self.node.create_subscription(message_type, topic, heard.append, qos, raw=raw)
        return heard

    def publisher(self, message_type, topic, qos=1000):
        return self.node.create_publisher(message_type, topic, qos)

    def wait(self, condition, *, nudge=None):
        """Spin until the condition gives something true, and return that.

        `nudge` is called every 50 ms: for what must be sent again in case it was not heard.
        """
        deadline, nudged = time.monotonic() + PATIENCE, 0.0
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited in vain{self.evidence()}"
            if nudge and time.monotonic() - nudged > 0.05:
                nudged = time.monotonic()
                nudge()
            self._executor.spin_once(0.01)
        return result

    def wait_for_listeners(self, *publishers):
        """Wait until both ends have matched: a best-effort reader drops what comes before that."""
        self.wait(lambda: all(each.get_subscription_count() for each in publishers))

        def listeners():
            find = self.node.get_subscriptions_info_by_topic
            names = {info.node_name for each in publishers for info in find(each.topic_name)}
            return "_NODE_NAME_UNKNOWN_" not in names and names

        for name in self.wait(listeners) - {self.node.get_name()}:
            self._ping(name)

    def _ping(self, name):
        """A node that answers a new client knows our older topics: see `ORDERED_DISCOVERY`."""
        client = self.node.create_client(GetParameterTypes, f"{name}/get_parameter_types")
        self.wait(client.service_is_ready)
        calls = []
        self.wait(
            lambda: any(each.done() for each in calls),
            nudge=lambda: calls.append(client.call_async(GetParameterTypes.Request())),
        )
        self.node.destroy_client(client)

    def call(self, service_type, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        self.wait(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(service_type.Request(**fields))
        self.wait(future.done)
        return future.result()

    def evidence(self):
        return ""


class System(Probe):
    """Nodes in a namespace of their own, to which the global topics are remapped as well."""

    def __init__(self, folder, environment=None):
        self.namespace = f"/test{os.getpid()}_{next(_numbers)}"
        super().__init__(self.namespace)
        self.folder = folder
        self.nodes = NodeGroup(environment)
        self.diagnostics = self.listen(DiagnosticArray, "diagnostics")
        self.odometry = self.listen(Odometry, "jgt/odometry")
        self._clock = self.publisher(Clock, "clock")
        self._log = (folder / "nodes.log").open("ab")
        self.now = 0

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.nodes.stop()
        self._log.close()
        self.close()

    @property
    def log(self):
        return (self.folder / "nodes.log").read_text()

    def evidence(self):
        latest = self.diagnostics[-1].status[:10] if self.diagnostics else []
        return "".join([f"; the log:\n{self.log}", *(f"{s.name}: {s.message}\n" for s in latest)])

    def write(self, config, name="config.yaml"):
        path = self.folder / name
        path.write_text(config if isinstance(config, str) else yaml.safe_dump(config))
        return path

    def start(self, name, parameters=None, *, remaps=None, arguments=()):
        remaps = {topic: self.namespace + topic for topic in _GLOBAL_TOPICS} | (remaps or {})
        return self.nodes.start(
            name,
            parameters,
            namespace=self.namespace,
            remaps=remaps,
            arguments=arguments,
            output=self._log,
        )

    def start_fusion(self, config, *, remaps=None, **parameters):
        """Start a fusion node on the test's clock, whose cycles run as soon as they end."""
        settings = {"config": self.write(config), "use_sim_time": True, "grace": 0.0, **parameters}
        return self.start("fusion", settings, remaps=remaps)

    def wait_for_decoders(self, count):
        """Wait until fusion hands its windows to so many: earlier ones are not sent again."""

        def counted():
            summary = self.status(": Summary")
            return summary and values_of(summary).get("decoders")

        self.wait(lambda: counted() == str(count))

    def set_clock(self, now):
        self.now = now
        self._clock.publish(Clock(clock=stamp(now)))

    def begin(self, now, period=SECOND // 10):
        """Run the clock up to `now`, once the node hears it and its answers are heard."""
        self.wait(lambda: self.diagnostics, nudge=lambda: self.set_clock(now - period))
        self.wait(
            lambda: stamp_of(self.diagnostics[-1]) == now - period,
            nudge=lambda: self.set_clock(now - period),
        )
        self.wait(
            lambda: all(
                each.get_publisher_count()
                for each in self.node.subscriptions
                if each.topic_name.endswith("jgt/odometry")
            )
        )
        self.run_to(now)

    def run_to(self, now):
        """Move the clock to the end of a cycle, and return that cycle's odometry."""
        self.wait(
            lambda: self.odometry and stamp_of(self.odometry[-1]) == now,
            nudge=lambda: self.set_clock(now),
        )
        return self.odometry[-1]

    def status(self, ending):
        """Return the latest status whose name ends so, if the latest diagnostics have one."""
        return status_in(self.diagnostics[-1], ending) if self.diagnostics else None

    def wait_for_status(self, ending, level, words="", *, nudge=None):
        def found():
            status = self.status(ending)
            return status and status.level == level and words in status.message and status

        return self.wait(found, nudge=nudge)
