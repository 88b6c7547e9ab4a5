"""The results of a cohort's members: result folders as they stand, recordings analysed afresh."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from afstream import wording
from afstream.analysis import analyze_file
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.opening import open_recording
from afstream.results.folder import ResultFolder, read_manifest, result_folder_at
from afstream.results.manifest import Manifest, Reading
from afstream.review.session import open_reviewed
from afstream.studies.cohort import Member, is_folder


@dataclass(kw_only=True)
class Sources:
    """Opens members with the user's --lead and --fs, and remembers what it opened."""

    lead: int | str | None
    fs_hz: float | None
    _manifests: dict[str, Manifest] = field(default_factory=dict)

    def check(self, member: Member) -> None:
        if not is_folder(member.location):
            with open_recording(member.location, fs_hz=self.fs_hz):
                return
        manifest = read_manifest(result_folder_at(member.location))
        if self.lead is not None and manifest.settings.lead != self.lead:
            raise AfstreamError(
                f"{member.location}: these results were not made with --lead {self.lead}. "
                "Analyse the recording with it, or leave it out here."
            )

    def each(
        self, members: Sequence[Member], progress: Progress | None
    ) -> Iterator[tuple[Member, ResultFolder]]:
        """Yield the members with their results. A record on several lines is opened once."""
        records = {member.location: member for member in members}
        for done, (location, first) in enumerate(records.items()):

            def report(_: str, share: float, done: int = done) -> None:
                if progress:
                    progress("Reading records", (done + share) / len(records))

            report("", 0)
            results = (
                open_reviewed(location) if is_folder(location) else self._analyse(first, report)
            )
            self._manifests[first.record] = results.manifest
            yield from ((member, results) for member in members if member.location == location)

    def notes(self) -> list[str]:
        """Return whether the results were reviewed, and what else a reader must know of them."""
        manifests = self._manifests.values()
        reviewed = sum(manifest.review is not None for manifest in manifests)
        notes = [f"Reviewed: {reviewed} of {wording.counted(len(manifests), 'recording')}."]
        left = f" Their corrections count, with {wording.reviews_left(manifests)}."
        notes[0] += left if reviewed else " All figures are automatic."
        if len({(m.version, m.settings.canceller, m.settings.assume_af) for m in manifests}) > 1:
            notes.append("The results differ in version or settings. Analyse them all alike.")
        concerned: dict[str, list[str]] = {}
        for record, manifest in self._manifests.items():
            for caution in (
                wording.cautions(manifest) + [wording.SIMULATED] * manifest.recording.simulated
            ):
                concerned.setdefault(caution, []).append(record)
        for caution, (record, *more) in concerned.items():
            notes.append(f"{record}{f' and {len(more)} more' if more else ''}: {caution}")
        return notes

    def _analyse(self, member: Member, progress: Progress) -> ResultFolder:
        with tempfile.TemporaryDirectory(prefix="afstream-") as place:
            folder, reading = Path(place, "results"), Reading(fs_hz=self.fs_hz)
            settings = Settings(lead=self.lead)
            analyze_file(member.location, folder, settings, reading=reading, progress=progress)
            return open_reviewed(folder)
