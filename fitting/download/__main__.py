"""Fetch the public recordings that the fits, benchmarks and tests read."""

import argparse
import csv
import shutil
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath

from rich.progress import BarColumn, MofNCompleteColumn, Progress

from afstream.errors import AfstreamError
from afstream.writing import explain_write_errors, unused
from fitting.download.catalogue import Database, catalogue
from fitting.download.fingerprint import fingerprint, record_digest
from fitting.download.layouts import LAYOUTS, Rows
from fitting.download.source import Source

_UNFINISHED = ".unfinished"
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    databases = catalogue()
    parser = argparse.ArgumentParser(prog="python -m fitting.download", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="gets a folder a database")
    parser.add_argument("names", nargs="*", metavar="DATABASE", help=f"of {', '.join(databases)}")
    parser.add_argument("--mirror", metavar="URL", help="fetch URL/HOST/PATH for https://HOST/PATH")
    arguments = parser.parse_args(argv)
    if unknown := sorted(set(arguments.names) - set(databases)):
        parser.error(f"there is no database {', '.join(unknown)}. --help lists them.")
    prefix = "https://" if arguments.mirror is None else f"{arguments.mirror.rstrip('/')}/"
    folder, failed = arguments.folder.absolute(), []
    for name in arguments.names or databases:
        try:
            with explain_write_errors(folder / name):
                _provide(databases[name], prefix, folder)
        except AfstreamError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed.append(name)
        except KeyboardInterrupt:
            print("Interrupted. Run the command again to go on.", file=sys.stderr)
            return _INTERRUPTED
    if failed:
        print(f"Not fetched: {', '.join(failed)}.", file=sys.stderr)
        return 1
    print(f"Done. Set AFSTREAM_DATA={folder}")
    return 0


def _provide(database: Database, prefix: str, folder: Path) -> None:
    """A database gets its name only when it is whole, so that no fit reads a part of it."""
    if (folder / database.name).exists():
        print(f"{database.name} is there already.")
        return
    work = folder / _UNFINISHED / database.name
    fetched, draft = work / "fetched", work / "draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    fetched.mkdir(exist_ok=True)
    _assemble(database, prefix + database.source, fetched, draft)
    is_same = database.fingerprint is None or fingerprint(draft) == database.fingerprint
    place = folder / database.name if is_same else unused(folder / f"{database.name}.differs")
    draft.rename(place)
    shutil.rmtree(work)
    with suppress(OSError):  # Another database may be unfinished.
        work.parent.rmdir()
    if not is_same:
        raise AfstreamError(
            "its samples or labels differ from those behind the published figures. Run the command "
            f"again. If that stays so, the source differs: rename {place} to {database.name} to "
            "use it all the same."
        )


def _assemble(database: Database, url: str, fetched: Path, draft: Path) -> None:
    rows: Rows = []
    columns = ("{task.description:20}", BarColumn(), MofNCompleteColumn(), "{task.fields[file]}")
    with Progress(*columns) as bar:
        task = bar.add_task(database.name, total=len(database.records), file="")

        def show(name: str, size: int) -> None:
            bar.update(task, file=f"{name} {size / 1e6:.1f} MB")

        with closing(Source(url, fetched, show)) as source:
            for record in database.records:
                rows += _lay_out(database, source, record, draft)
                bar.update(task, advance=1, file="")
    if rows:
        table = draft / ("beats.csv" if "beat_type" in rows[0] else "labels.csv")
        with table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)


def _lay_out(database: Database, source: Source, record: str, draft: Path) -> Rows:
    source.used.clear()
    try:
        rows = LAYOUTS[database.name](source, record, draft)
        record_digest(draft / f"{PurePosixPath(record).name}.hea")
    except Exception as error:  # wfdb raises errors of any kind for a damaged file.
        is_missing = isinstance(error, FileNotFoundError)
        if isinstance(error, AfstreamError | OSError) and not is_missing:
            raise
        source.close()
        for path in source.used:
            path.unlink()
        raise AfstreamError(
            f"what came for record {record} cannot be read ({type(error).__name__}: {error}), and "
            "was deleted. Run the command again."
        ) from None
    return rows


if __name__ == "__main__":
    sys.exit(main())
