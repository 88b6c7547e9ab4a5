"""Run jobs in worker processes on this computer.

Each worker has a pipe of its own, so a crash is traced to its recording and harms no other. The
pools of the standard library would fail every waiting job, or wait for ever.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, wait

from afstream.analysis import ANALYSING
from afstream.cohort.jobs import Job, Outcome, crashed, run_job
from afstream.startup import load_engine

_COMPILING = "compiling"
_SECONDS_TO_TIDY_UP = 3.0
_MOST_WORKERS_ON_WINDOWS = 61
"""It cannot wait on more pipes at once."""


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C is for the parent alone. The child inherits this, and so is deaf from its start.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()
        self.share = 0.0

    def give(self, job: Job) -> None:
        self.job, self.share = job, 0.0
        with suppress(OSError):  # A dead worker is noticed when its answer is due.
            self.pipe.send(job)

    def receive(self) -> Outcome | float | str | None:
        """Return the next message, or None if the worker has died."""
        try:
            message: Outcome | float | str = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return message

    def stop(self) -> None:
        self.pipe.close()
        self.process.join(_SECONDS_TO_TIDY_UP)
        self.process.kill()
        self.process.join()


def run_locally(
    jobs: Sequence[Job],
    workers: int,
    *,
    on_progress: Callable[[float], None] = lambda share: None,
    on_compile: Callable[[], None] = lambda: None,
) -> Generator[Outcome, None, None]:
    """Yield the outcomes as they come. A job whose worker dies gets one more try.

    `on_progress` gets the share of all the work that is done. Call this on the main thread.
    """
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    waiting, retried, done = deque(jobs), set(), 0
    announce_once = cache(on_compile)
    started: list[_Worker] = []
    busy: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                started.append(_Worker())
                busy.append(started[-1])
                busy[-1].give(waiting.popleft())
            ready = wait([worker.pipe for worker in busy])
            worker = next(worker for worker in busy if worker.pipe in ready)
            message = worker.receive()
            if isinstance(message, float):
                worker.share = message
            elif isinstance(message, str):
                announce_once()
            else:
                job = worker.job
                if message and waiting:
                    worker.give(waiting.popleft())
                else:
                    busy.remove(worker)
                    worker.pipe.close()
                if message or job.folder in retried:
                    done += 1
                    yield message or crashed(job)
                else:
                    retried.add(job.folder)
                    waiting.appendleft(job)
            on_progress((done + sum(worker.share for worker in busy)) / len(jobs))
    finally:
        for worker in busy:
            worker.pipe.close()
        for worker in started:
            worker.stop()


def _serve(pipe: Connection) -> None:
    """Do jobs until the pipe closes. That also ends a running job, at its next report."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    load_engine()
    from afstream.compiling import on_first_compilation

    def report(stage: str, share: float) -> None:
        pipe.send(float(share) if stage == ANALYSING else 0.0)

    with (
        suppress(EOFError, OSError),
        on_first_compilation(lambda: pipe.send(_COMPILING), alone=True),
    ):
        while True:
            pipe.send(run_job(pipe.recv(), report))
