"""Which topics a config asks a node to subscribe to."""

from __future__ import annotations

import numpy as np

from jgt_ros.config import Config
from jgt_ros.core.arrays import Bools
from jgt_ros.core.errors import SetupError
from jgt_ros.inputs import Intake, Pipeline
from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.nodes.common.subscriptions import Feed
from jgt_ros.wording import nearest

MOST_TOPICS = 5000
"""Each costs memory and discovery traffic in every node of the system."""


def fusion_feeds(pipeline: Pipeline) -> list[Feed]:
    """Return the batch topic, and the topics of all sensors that do not come in batches."""
    config, network = pipeline.config, pipeline.network
    for name in config.batched:
        if name not in config.sensors:
            near = nearest(name, list(config.sensors))
            hint = f"; did you mean {near!r}?" if near else ""
            raise SetupError(f"batched: {name!r} is not a key of sensors{hint}")
    if config.batched and not config.batch_topic:
        raise SetupError("batched needs a batch_topic")
    feeds = []
    if config.batch_topic:
        qos = config.batch_qos or config.qos
        feeds.append(Feed(config.batch_topic, BATCH_TYPE, qos, optional=not config.batched))
    direct = ~np.isin(list(config.sensors), config.batched)[network.entry]
    remedy = "send the readings in batches, and list their entries under batched"
    return feeds + sensor_feeds(config, pipeline.intake, direct, remedy)


def sensor_feeds(config: Config, intake: Intake, wanted: Bools, remedy: str) -> list[Feed]:
    """Return the topics of some sensors. `remedy` says what to do if there are too many."""
    if not wanted.any():
        return []
    feeds = [
        Feed(topic.name, topic.type, topic.qos or config.qos, list(topic.sensors))
        for topic in intake.topics.values()
        if any(wanted[sensor] for sensor in topic.sensors)
    ]
    if len(feeds) > MOST_TOPICS:
        raise SetupError(f"one node cannot subscribe to more than {MOST_TOPICS} topics; {remedy}")
    return feeds
