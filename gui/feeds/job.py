"""Work on another thread, whose results take effect on the window's thread."""

import queue
import threading
import time
from collections.abc import Callable
from functools import partial

from afstream.errors import NO_MEMORY, AfstreamError

THREAD_NAME = "afstream-job"


def explained(error: BaseException) -> AfstreamError:
    """Return any failure as a message for the user."""
    if isinstance(error, AfstreamError):
        return error
    if isinstance(error, MemoryError):
        return AfstreamError(f"It failed, since {NO_MEMORY}")
    return AfstreamError(f"An unforeseen fault: {type(error).__name__}: {error}")


class Job:
    """Runs `work(job)` at once. It must touch no widget, and hands over its results by `post`."""

    def __init__(
        self, work: Callable[["Job"], None], on_failure: Callable[[AfstreamError], None]
    ) -> None:
        self.cancelled = False
        self._mail: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()

        def run() -> None:
            try:
                work(self)
            except Exception as error:
                self.post(partial(on_failure, explained(error)))

        # A daemon, since compiling or a dead network drive must not keep a closed program alive.
        self._thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether the work has ended, and all its mail is delivered."""
        return not self._thread.is_alive() and self._mail.empty()

    def post(self, action: Callable[[], object]) -> None:
        self._mail.put(action)

    def deliver(self) -> None:
        """Carry out what was posted, on the caller's thread. After a cancel, it is dropped."""
        while not self._mail.empty():
            action = self._mail.get()
            if not self.cancelled:
                action()

    def wait(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)


def wait_for_jobs(timeout_s: float) -> bool:
    """Give cancelled jobs time to tidy up, and return whether all have ended."""
    deadline_s = time.monotonic() + timeout_s
    threads = [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
    for thread in threads:
        thread.join(max(deadline_s - time.monotonic(), 0))
    return not any(thread.is_alive() for thread in threads)
