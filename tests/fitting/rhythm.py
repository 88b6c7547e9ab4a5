"""Fit the network that weighs the evidence of AF: `python -m tests.fitting.rhythm`."""

from dataclasses import replace

import numpy as np

from afstream.engine.rhythm.detector import FEATURES
from tests.fitting import augment
from tests.fitting.networks import fit_network, save
from tests.fitting.simulated import simulated_patient
from tests.fitting.stages import trace
from tests.reference import load, names
from tests.shared import shared

EXCERPT_S = 120
SIMULATED = 260
VARIANTS_A_TREMOR = 12
"""More tremor would cost AF with a steady response, which has only its f-waves to show."""
ALL_AF, NO_AF = ((0.0, "AFIB"),), ((0.0, "N"),)
PARTLY_SINUS = ("aftdb/b06", "aftdb/t03")


def labelled_records():
    """Yield each record with its rhythms, and how many variants of it to make."""
    for database, variants in (("mitdb", 12), ("cpsc2021", 5), ("ltafdb-hours", 24)):
        for name in names(database):
            record = load(name)
            if name == "mitdb/217":  # labelled as paced wherever the pacemaker hides its AF
                record = replace(
                    record,
                    rhythms=tuple(r if r[1] == "AFIB" else (r[0], "") for r in record.rhythms),
                )
            if database == "cpsc2021":
                record = replace(record, rhythms=NO_AF + record.rhythms)
            yield record, variants
    for name in names("afpdb", "n*"):
        yield replace(load(name), rhythms=NO_AF), 8
    for name in [*names("aftdb"), *names("iafdb", "iaf[13]*")]:
        if name not in PARTLY_SINUS:
            yield replace(load(name), rhythms=ALL_AF), 6
    for name in names("cpsc2018"):
        is_af = "Dx: AF" in shared(f"data/{name}.hea").read_text()
        yield replace(load(name), rhythms=ALL_AF if is_af else NO_AF), 6
    for name in names("afpdb", "p*"):
        # These have no labels. Those whose RR intervals say AF all along are model-labelled as AF.
        if np.mean(trace(load(name)).features[:, 0] > 0) > 0.9:
            yield replace(load(name), rhythms=ALL_AF), 4


def random_part(record, rng):
    return augment.some_leads(augment.random_excerpt(record, EXCERPT_S, rng), rng)


def varied(record, rng):
    record = random_part(record, rng)
    if rng.random() < 0.5:
        record = augment.stretched(record, rng.uniform(0.8, 1.2))
    if rng.random() < 0.45:
        record = augment.noisy(record, 0.01, 0.3, rng)
    return record


def trembling(record, rng):
    return augment.with_tremor(random_part(record, rng), 0.01, 0.15, rng)


def labelled_windows(record):
    found = trace(record)
    rhythms = record.rhythm_at(found.centres_s)
    kept = (found.quality > 0) & ~np.isin(rhythms, ["", "AFL", "VFL"])
    return found.features[kept], rhythms[kept] == "AFIB"


def material():
    """Return (record name, features, labels) for each piece of training signal."""
    rng, tremor_rng, pieces = np.random.default_rng(0), np.random.default_rng(1), []
    for record, variants in labelled_records():
        versions = [record, *(varied(record, rng) for _ in range(variants))]
        if tremor_rng.random() < variants / VARIANTS_A_TREMOR:
            versions.append(trembling(record, tremor_rng))
        pieces += [(record.name, *labelled_windows(version)) for version in versions]
    for seed in range(SIMULATED):
        record = simulated_patient(seed, EXCERPT_S)
        record = augment.noisy(record, 0.01, 0.2, rng) if seed % 4 == 0 else record
        pieces.append((record.name, *labelled_windows(record)))
    return pieces


def fit(pieces, seed=0):
    features = np.vstack([features for _, features, _ in pieces])
    labels = np.concatenate([labels for _, _, labels in pieces])
    # A long record would otherwise teach the network one patient.
    weights = np.concatenate([np.full(len(y), min(1, 400 / (len(y) + 1))) for _, _, y in pieces])
    weights[labels] *= 2.3  # AF is under a third of the material
    return fit_network(features, labels, hidden=8, decay=0.05, weights=weights, seed=seed)


if __name__ == "__main__":
    save("rhythm", features=FEATURES, units=fit(material()))
