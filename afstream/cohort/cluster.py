"""Run jobs on a Dask cluster whose workers see the same files under the same paths."""

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path
from typing import Any

from afstream.cohort.jobs import Job, Outcome, crashed, run_job
from afstream.errors import AfstreamError
from afstream.recordings.physionet import is_remote
from afstream.results.manifest import SUMMARY_FILE

CONNECT_TIMEOUT_S = 10


def run_on_cluster(
    jobs: Sequence[Job], address: str, *, notify: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Yield the outcomes as they come. Dask gives the job of a dead worker to another."""
    distributed = _import_distributed()
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise AfstreamError(
            f"{address}: no Dask scheduler answers there. Give the address that `dask scheduler` "
            "printed, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            notify(f"The cluster has no worker yet. Waiting for `dask worker {address}`.")
        pending = {client.submit(run_job, _from_anywhere(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(pending, loop=client.loop):
            job = pending.pop(future)
            try:
                outcome = future.result()
                folder = job.folder.with_name(outcome.job.folder.name)
                yield _checked(replace(outcome, job=replace(job, folder=folder)))
            except distributed.KilledWorker:
                yield crashed(job)
            except (CancelledError, OSError):
                raise AfstreamError(
                    f"{address}: the scheduler was lost. Run the command again once it is back; "
                    "finished recordings will be skipped."
                ) from None
            except Exception as error:  # `run_job` itself raises nothing.
                raise AfstreamError(
                    f"{address}: the cluster cannot run afstream ({error}). Install the same "
                    "version of it for the scheduler and every worker."
                ) from None
            future.release()


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise AfstreamError(
            "--scheduler needs Dask, which is not installed. Run: pip install distributed"
        ) from None
    # Its tracebacks would bury our one message.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return distributed


def _from_anywhere(job: Job) -> Job:
    """Return the job with paths that do not depend on the working directory."""
    record = job.record if is_remote(job.record) else str(Path(job.record).absolute())
    return replace(job, record=record, folder=job.folder.absolute())


def _checked(outcome: Outcome) -> Outcome:
    job = outcome.job
    if outcome.manifest and not (job.folder / SUMMARY_FILE).exists():
        cause = f"the worker's results are not in {job.folder}. Put --out on a disk that all share."
        return Outcome(job, "failed", error=f"{job.record}: {cause}")
    return outcome
