import numpy as np
import pytest

from afstream.cli.main import main
from afstream.errors import AfstreamError
from afstream.studies.cohort import given_members, is_cohort, read_cohort
from tests.recordings.made import save_wfdb
from tests.shared import shared

FOUR = "record,group\na,N\nb,N\nc,T\nd,T\n"


def read(tmp_path, text, encoding="utf-8", check=lambda member: None):
    path = tmp_path / "cohort.csv"
    path.write_text(text, encoding)
    return read_cohort(path, check)


def test_paths_are_absolute_or_relative_to_the_cohort(tmp_path):
    elsewhere = tmp_path.parent / "d"
    members = read(tmp_path, FOUR.replace("\nd,", f"\n{elsewhere},")).members
    assert [members[0].location, members[3].location] == [str(tmp_path / "a"), str(elsewhere)]


@pytest.mark.parametrize(
    ("encoding", "separator"), [("utf-8-sig", ","), ("cp1252", ";"), ("utf-16", "\t")]
)
def test_what_spreadsheets_save_is_read(tmp_path, encoding, separator):
    text = "Record, Group\na,récidive\nb,récidive\n,\n\nc,sinus\nd,sinus\n".replace(",", separator)
    cohort = read(tmp_path, text, encoding)
    assert cohort.groups == ("récidive", "sinus")
    assert is_cohort(cohort.path)


def test_patients_are_numbered_and_a_blank_is_a_patient_of_their_own(tmp_path):
    text = "record,group,patient\na,N,Smith\nb,N,\nc,T,Smith\nd,T,\n"
    assert [member.patient for member in read(tmp_path, text).members] == [1, 2, 1, 3]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "columns 'record' and 'group'"),
        ("record,kind\na,N\n", "no 'group'.*not used: 'kind'"),
        ("record,group\n", "has 0"),
        ("record,group\na,N\nb,N\n", r"exactly two groups.*has 1 \('N'\)"),
        (FOUR + "e,S\n", "has 3"),
        (FOUR.replace("d,T\n", ""), "group 'T' has too few records"),
        ("record,group,patient\na,N,1\nb,N,2\nc,T,3\nd,T,3\n", "2 patients, and it has 1"),
        (FOUR + "e\n", "line 6: the record or the group is empty"),
        (FOUR + "a,T\n", "line 6: a is on line 2 already"),
        (FOUR + "x/../a,T\n", "is on line 2 already"),
        pytest.param(FOUR + " " * 10**7, "too large", id="a recording"),
        (FOUR + "e\0.hea,T\n", "line 6: it is not text"),
        ("record,group,start_s\na,N,noon\n", "'noon' is no time"),
        ("record,group,start,end\na,N,30,10\n", "line 2: it cannot run from 30 to 10 s"),
        ("record,group,pateint\n", "'pateint' may be 'patient'"),
        ("record,group,ID\n", "'ID' may be 'patient'"),
        ("record,group,Patient initials\n", "'Patient initials' may be 'patient'"),
        ("record,group,start_sample,stop_sample\n", "'start_s'; 'stop_sample' may be 'end_s'"),
        ("record,group,start (mm:ss)\n", "may be 'start_s'"),
        ("record,group,Patient,patient\n", "both 'Patient' and 'patient'"),
        ("record,group,start,end\na,N,0,5,30,5\n", "line 2: it has more numbers"),
        ('record,group,end\na,N,"3,600"\n', "'3,600' may be 3600 or a fraction"),
        ('record,group,note\na,N,"odd\nb,N\n', "quotation mark is not paired"),
        ("a,N\nb,T\nrecord,group\nx,T\n", "line 2: it looks like a row"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_faulty_cohort_is_explained(tmp_path, text, complaint):
    with pytest.raises(AfstreamError, match=complaint):
        read(tmp_path, text)


def test_all_unusable_records_are_named_at_once(tmp_path):
    def check(member):
        if member.record in "ad":
            raise AfstreamError(f"{member.record} is missing")

    with pytest.raises(AfstreamError, match=r"2 of its 4 .*\n  a is missing\n  d is missing"):
        read(tmp_path, FOUR, check=check)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("record,group,patient_id,start,end", "60,1200"),
        ("File name,Class,Subject ID,Start time (s),End time (s)", "60 s,20 min"),
        ("RECORD,GROUP,PatientNo,start_min,stop_min", "1,20"),
        ("path,arm,participant,from [ms],to [ms]", '"60,000.0",1 200 000'),
        ("recording,group,patient,start,duration", "60,0:19:00"),
        ("Study of 2024, by group\n\nsep=,\n,record,group,patient,start_s,end_s", "1:00.0,1.2e3"),
    ],
)
def test_columns_are_found_under_their_usual_names_and_units(tmp_path, header, times):
    index = "0," * ("\n," in header)
    rows = [f"{index}{n},{'NT'[n // 4]},{n // 2},{times}" for n in range(8)]
    members = read(tmp_path, "\n".join([header, *rows])).members
    assert [member.patient for member in members] == [1, 1, 2, 2, 3, 3, 4, 4]
    assert {(member.start_s, member.end_s) for member in members} == {(60, 1200)}


def test_a_study_names_every_column_that_it_does_not_use(tmp_path):
    cohort = read(tmp_path, "record,group,Age,phase,duration\na,N\nb,N\nc,T,,,5\nd,T,,,,odd\n")
    assert cohort.left_out(cohort.members) == [
        "Columns of cohort.csv that are not used: 'Age', 'phase', 'duration', 'column 6'."
    ]


def test_patients_that_may_be_counted_twice_are_pointed_out(tmp_path):
    notes = read(tmp_path, "record,group,patient\na,N,p1\nb,N,P1\nc,T,2\nd,T,\n").notes
    assert ["without a patient" in notes[0], "letter case" in notes[1]] == [True, True]


def test_times_on_the_clock_are_those_of_each_recording(tmp_path):
    for name, start in (("a", "23:50:00 05/03/2024"), ("b", "")):
        save_wfdb(tmp_path / f"{name}.hea", np.zeros((120_000, 1), int), 100)
        first, rest = (tmp_path / f"{name}.hea").read_text().split("\n", 1)
        (tmp_path / f"{name}.hea").write_text(f"{first} {start}\n{rest}")
    path = tmp_path / "cohort.csv"
    path.write_text("record,start,end\na,11:51 PM,00:05\na,2024-03-06 00:00,\nb,0:01:00,00:02")
    members, _, notes = given_members(path)
    assert [(m.start_s, m.end_s) for m in members] == [(60, 900), (600, np.inf), (60, 120)]
    assert notes[0] == "11:51 PM is read as a time of day: 60 s from the start."
    path.write_text("record,start,end\nb,00:00,00:30")
    with pytest.raises(AfstreamError, match="'00:30' lies outside the recording"):
        given_members(path)


def test_a_cohort_under_other_names_gives_the_same_study(tmp_path):
    findings = []
    for name in ("cohort_right", "cohort_other_names"):
        path = shared(f"samples/field/{name}.csv")
        assert main(["study", "threshold", str(path), "--out", str(tmp_path)]) == 0
        findings.append((tmp_path / "threshold.txt").read_text().splitlines()[:-1])
    assert findings[0] == findings[1]
    assert [m.patient for m in read_cohort(path, bool).members] == [1, 1, 2, 2, 3, 3, 4, 4]
