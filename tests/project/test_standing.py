import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap.damage.standing import standing_reports


def verdict(*entries):
    """Entries on one link, as "status/by"; a question mark makes one unconfirmed."""
    rows = [
        {"id": "P1", "status": status.rstrip("?"), "confirmed": not status.endswith("?"), "by": by}
        for status, _, by in (entry.partition("/") for entry in entries)
    ]
    standing = standing_reports(pd.DataFrame(rows))
    if standing.empty:
        return "nothing"
    row = standing.iloc[0]
    word = "repaired" if row["repaired"] else "damaged" if row["damaged"] else "intact"
    return word + ("" if row["confirmed"] else "?") + (" in conflict" if row["conflict"] else "")


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("damaged/a damaged/b", "damaged"),
        ("damaged/a intact/b", "intact in conflict"),
        ("damaged intact", "intact in conflict"),
        ("damaged/a intact/a", "intact"),
        ("damaged/a intact/b intact/a", "intact"),
        ("damaged/a intact/a intact/b", "intact"),
        ("damaged?/a", "damaged?"),
        ("damaged?/a intact/b", "intact"),
        ("intact/b damaged?/a", "intact in conflict"),
        ("damaged/a intact/b repaired/c", "repaired"),
        ("damaged/a repaired/b intact/c", "repaired"),
        ("repaired/b damaged/c", "damaged"),
        ("damaged/a intact/b retracted/c", "nothing"),
        ("damaged/a intact/b retracted/c damaged/c", "damaged"),
    ],
)
def test_the_rule(entries, expected):
    assert verdict(*entries.split()) == expected


def test_a_correction_moves_a_report_and_retracting_it_revives_nothing():
    rows = [("P1", "damaged", "a", None), ("P3", "intact", "b", None), ("P2", "damaged", "c", "a")]
    log = pd.DataFrame([*rows, ("P2", "retracted", "d", "c")], columns=["id", "status", "key", "replaces"])
    assert standing_reports(log[:3])["id"].tolist() == ["P3", "P2"]
    assert standing_reports(log)["id"].tolist() == ["P3"]


@given(st.lists(st.tuples(st.sampled_from("ABC"), st.sampled_from(["damaged", "intact"]))))
def test_in_a_plain_log_the_last_word_counts(rows):
    standing = standing_reports(pd.DataFrame(rows, columns=["id", "status"]))
    expected = {link: status == "damaged" for link, status in rows}
    assert dict(zip(standing["id"], standing["damaged"], strict=True)) == expected
