"""One last word on each episode, though an episode may end and come back."""

import numpy as np

from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.run.episodes import EpisodeLedger
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.windows import FaultReport


def tell(ledger, now, number, end=None, kind=Kind.OFFSET, of="x"):
    episode = Episode(number, "a", kind, SECOND, SECOND, end and end * SECOND, 1.0, "m", of)
    ends = np.array([now * SECOND])
    over = ledger.add(FaultReport(0, "adaptive", 0, ends, 0, 0, None, (episode,)))
    return [span.episode.id for span in over]


def test_an_episode_that_comes_back_is_given_once():
    ledger = EpisodeLedger(Clock(1.0))
    for now, end in ((2, None), (6, 5), (9, None), (13, 12), (20, 20)):
        assert tell(ledger, now, 0, end) == []
    (span,) = ledger.rest()
    assert (span.length, span.returns, span.respite) == (19, 2, 12)


def test_only_a_sensors_latest_fault_is_held():
    ledger = EpisodeLedger(Clock(1.0))
    assert tell(ledger, 5, 0, 4) == []
    assert tell(ledger, 8, 1, 7, Kind.SILENT) == [1]
    assert tell(ledger, 90, 2, 89) == [0]
    assert [span.episode.id for span in ledger.rest()] == [2]


def test_one_part_of_a_sensor_may_come_back_after_another_has_healed():
    ledger = EpisodeLedger(Clock(1.0))
    for now, number, end, part in ((5, 0, 4, "yaw"), (7, 1, 6, "vyaw"), (12, 0, 11, "yaw")):
        assert tell(ledger, now, number, end, of=part) == []
    assert sorted((span.episode.id, span.returns) for span in ledger.rest()) == [(0, 1), (1, 0)]
