"""Which records of which databases are used, as catalogue.toml lists them."""

import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Database:
    name: str
    source: str
    """The address of its folder, without "https://"."""
    records: tuple[str, ...]
    """Paths within that folder, without an extension."""
    fingerprint: str | None


def catalogue() -> dict[str, Database]:
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {
        name: Database(
            name,
            entry["source"],
            _records(listed[entry.get("records_of", name)]["records"]),
            entry.get("fingerprint"),
        )
        for name, entry in listed.items()
    }


def _records(ranges_by_form: dict[str, str]) -> tuple[str, ...]:
    records: list[str] = []
    for form, ranges in ranges_by_form.items():
        for first, _, last in (span.partition("-") for span in ranges.split()):
            records += map(form.format, range(int(first), int(last or first) + 1))
    return tuple(records)
