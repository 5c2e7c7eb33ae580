"""The workers of an existing Dask cluster. They read the recordings where they lie."""

from __future__ import annotations

import contextlib
import json
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from jgt_ros import __version__
from jgt_ros.analysis.fleet.work.task import Outcome, Task, to_json
from jgt_ros.core.errors import JgtError

_CONNECT = 10  # seconds
_GLANCE = 1.0
_TASKS_PER_THREAD = 2  # one at work and one at hand; an adaptive cluster grows on the second


class ClusterError(JgtError):
    """A cluster that cannot be reached or used."""


def _gateway() -> Callable[..., str]:
    """Return the function that calls `remote` on a worker.

    Being local, it is pickled whole and not by its name. So the scheduler needs no jgt_ros, and a
    worker that lacks it can say so.
    """
    version = __version__

    def jgt_fleet(function: str, *arguments: str) -> str:
        import importlib

        try:
            found = importlib.import_module("jgt_ros").__version__
            if found == version:
                remote = importlib.import_module("jgt_ros.analysis.fleet.work.remote")
                return str(getattr(remote, function)(*arguments))
        except (ImportError, AttributeError):
            found = ""
        has = f"has jgt_ros {found}" if found else "lacks jgt_ros"
        raise ImportError(f"{has}; install version {version} on every worker")

    return jgt_fleet


class ClusterWorkers:
    """`mark` is the fleet folder's. With no worker for `patience` seconds, it gives up."""

    def __init__(
        self,
        address: str,
        inputs: Sequence[Path],
        mark: tuple[str, str],
        *,
        jobs: int | None,
        patience: float,
        say: Callable[[str], None],
    ) -> None:
        self._address, self._jobs, self._patience, self._say = address, jobs, patience, say
        self._needs, self._token = (*mark, *map(str, inputs)), mark[1]
        self._call = _gateway()
        self._checked: set[str] = set()
        self._threads = 0
        self._looked = -_GLANCE
        self._deserted_since: float | None = None
        self._client = _connect(address)

    def capacity(self) -> int:
        """Check any worker that has joined, and return how many tasks keep them all busy."""
        if time.monotonic() - self._looked >= _GLANCE:
            with self._connected():
                threads = self._client.nthreads()
                self._check(list(threads.keys() - self._checked))
            self._threads, self._looked = sum(threads.values()), time.monotonic()
            self._mind_absence()
        return min(_TASKS_PER_THREAD * max(self._threads, 1), self._jobs or 1 << 30)

    def _check(self, workers: list[str]) -> None:
        if not workers:
            return
        answers = self._client.run(
            self._call, "check", *self._needs, workers=workers, on_error="return"
        )
        for worker, answer in answers.items():
            if isinstance(answer, OSError):
                continue  # it has died since
            if isinstance(answer, BaseException):
                raise ClusterError(f"the worker {worker} {_complaint(answer)}")
            if answer:
                raise ClusterError(
                    f"the worker {worker} cannot see {answer}; mount the inputs and --out under"
                    " the same paths on every machine"
                )
            self._checked.add(worker)

    def _mind_absence(self) -> None:
        if self._threads:
            self._deserted_since = None
            return
        if self._deserted_since is None:
            self._deserted_since = self._looked
            self._say(f"{self._address} has no workers; waiting {self._patience:g} s for one")
        if self._looked - self._deserted_since >= self._patience:
            raise ClusterError(
                f"{self._address} has no workers; start some with `dask worker {self._address}`,"
                " or raise --wait"
            )

    def submit(self, task: Task) -> Future[Outcome]:
        """Have a task performed. If its worker dies, Dask gives it to another."""
        with self._connected():
            remote = self._client.submit(
                self._call, "replay", self._token, to_json(task), pure=False
            )
        future: Future[Outcome] = Future()

        def settle(_: object) -> None:  # holds `remote`, as Dask drops a task that nobody does
            try:
                future.set_result(self._outcome(remote))
            except ClusterError as error:
                future.set_exception(error)

        remote.add_done_callback(settle)
        return future

    def _outcome(self, remote: Any) -> Outcome:  # noqa: ANN401
        from distributed import KilledWorker

        try:
            return Outcome(**json.loads(remote.result(timeout=_CONNECT)))
        except KilledWorker:
            return Outcome("error", "each Dask worker that was given it died", died=True)
        except ImportError as error:
            raise ClusterError(f"a worker {_complaint(error)}") from error
        except Exception as error:  # noqa: BLE001  (the receipt makes another try cheap)
            return Outcome("error", f"the cluster lost it ({type(error).__name__})", died=True)
        finally:
            remote.release()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except ClusterError:
            raise
        except Exception as error:  # Dask has many kinds for a connection that is gone
            raise ClusterError(
                f"lost the scheduler at {self._address} ({error or type(error).__name__});"
                " run again to resume"
            ) from error

    def close(self) -> None:
        """End this run's processes on the workers, and leave the cluster as it was."""
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(
                    self._call, "dismiss", self._token, on_error="ignore", callback_timeout=_CONNECT
                )
        with contextlib.suppress(Exception):
            self._client.close(timeout=_CONNECT)


def _complaint(error: BaseException) -> str:
    if isinstance(error, ImportError):
        return str(error)
    return f"cannot run a task ({error!r}); give it the same Python and Dask as here"


def _connect(address: str) -> Any:  # noqa: ANN401
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError(
            "--scheduler needs the Python package distributed; `pip install distributed`, here and"
            " on the workers"
        ) from error
    # Dask logs tracebacks of all that it also raises.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of versions of libraries that no task passes on
            return Client(address, timeout=_CONNECT, set_as_default=False, name="jgt-fleet")
    except Exception as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}); give the address that"
            " `dask scheduler` prints, such as tcp://HOST:8786"
        ) from error
