"""Made-up causes and imperfections, put into the core so that their way out can be tested."""

from dataclasses import replace

from jgt_ros.core.findings import Cause, Imperfection, Kind
from jgt_ros.core.methods.adaptive import Adaptive
from jgt_ros.core.records.episodes import EpisodeLog

CAUSE = Cause("=it reports <b>feet</b> [red]for metres\x1b[2J", "set scale: 3.28, for it")
SHOWN = "=it reports <b>feet</b> [red]for metres\\x1b[2J"


def plant(patch=setattr):
    """Give every offset `CAUSE`, and the first sensor a bias in x."""
    report, learnt = EpisodeLog.report, Adaptive.learnt

    def report_with_cause(self, topic, sensor, finding, **times):
        cause = CAUSE if finding.kind is Kind.OFFSET else None
        report(self, topic, sensor, finding._replace(cause=cause), **times)

    def learnt_with_bias(self):
        bias = Imperfection(self._context.network.names[0], "x", "bias", 0.21, 0.01, "m")
        return replace(learnt(self), imperfections=(bias,))

    patch(EpisodeLog, "report", report_with_cause)
    patch(Adaptive, "learnt", learnt_with_bias)


def plant_in_fusion(folder, monkeypatch):
    """Do so in each fusion node that is started from now on, and in no other process."""
    (folder / "sitecustomize.py").write_text(
        "import runpy, sys\n"
        "if 'fusion' in sys.orig_argv:\n"
        f"    runpy.run_path({__file__!r})['plant']()\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
