"""Many runs, on every core."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from benchmarks.robots.runs import draw_run
from benchmarks.robots.score import Score, score
from jgt_ros.sim.parallel import in_parallel


def sweep(faulty: Sequence[int], healthy: Sequence[int], jobs: int | None) -> Iterator[Score]:
    """Yield the score of each of these seeds."""
    runs = [*((seed, False) for seed in faulty), *((seed, True) for seed in healthy)]
    return in_parallel(_score_seed, runs, jobs)


def _score_seed(job: tuple[int, bool]) -> Score:
    seed, healthy = job
    try:
        return score(draw_run(seed, healthy=healthy))
    except Exception as error:
        raise RuntimeError(f"draw_run({seed}, {healthy=}) could not be scored") from error
