import pytest

from afstream.errors import AfstreamError
from afstream.studies.cohort import is_cohort, read_cohort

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
        ("file,class\na,N\n", "columns 'record' and 'group'"),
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
