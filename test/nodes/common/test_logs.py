from jgt_ros.analysis.live.narration import EpisodeNarrator
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.nodes.common.logs import Log


def episode(number, end=None, kind=Kind.OFFSET):
    return Episode(number, f"s{number}", kind, 10**9, 10**9, end, 1.0, "m", "range")


def lines(capfd):
    return [line.partition("]: ")[2] for line in capfd.readouterr().err.splitlines()]


def test_a_subject_is_said_once_and_a_torrent_is_cut_short(system, capfd):
    log = Log(system.node)
    for i in range(1000):
        log.warning(f"window {i} is bad", "windows")
    assert lines(capfd) == ["window 0 is bad"]
    for i in range(1000):
        log.warning(f"sensor {i} is bad")
    assert 20 < len(lines(capfd)) < 50


def test_an_episode_is_told_when_it_starts_changes_and_ends(system, capfd):
    narrator = EpisodeNarrator(Log(system.node))
    drift = {"kind": Kind.DRIFT}
    for window in (episode(1), episode(1), episode(1, **drift), episode(1, 2 * 10**9, **drift)):
        narrator.tell([window])
    narrator.tell([episode(1, **drift)])
    narrator.tell([episode(i, kind=Kind.SILENT) for i in range(2, 1002)])
    assert lines(capfd) == [
        "s1: offset +1 m since 1.0 s",
        "s1: drift +1 m since 1.0 s",
        "s1: drift +1 m from 1.0 s to 2.0 s, now over",
        "s1: drift +1 m since 1.0 s, now back",
        "s2, s3, s4, s5, s6 and 995 more: silent",
    ]
