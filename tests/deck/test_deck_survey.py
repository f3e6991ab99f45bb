"""Untidy inspection tables are handled and counted, or refused by name."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap.deck.spans import UNSEEN, span_history
from lifelinemap.messages import InputError
from small_decks import grid_span, small_table, survey_from

TABLE = small_table()


def noted(survey, words):
    (note,) = [note for note in survey.notes if words in note]
    return note.values.get("count")


def same_spans(first, second):
    by_name = {span.name: span for span in second.spans}
    parts = ("along", "across", "design", "years", "grades")
    return all(
        np.array_equal(getattr(span, part), getattr(by_name[span.name], part)) for span in first.spans for part in parts
    )


@given(st.integers(0, 1000), st.integers(-3, 100))
def test_row_order_and_the_first_panel_number_do_not_matter(seed, offset):
    survey = survey_from(TABLE.sample(frac=1, random_state=seed).assign(along=TABLE["along"] + offset))
    assert same_spans(survey, survey_from(TABLE))
    assert survey.notes == ()


def test_duplicate_rows():
    worse = TABLE.iloc[[1]].assign(grade=3)
    survey = survey_from(pd.concat([worse, TABLE, TABLE.iloc[:1], TABLE.iloc[7:9]]))
    assert (noted(survey, "Duplicate rows"), noted(survey, "Conflicting duplicate")) == (3, 1)
    assert survey.spans[0].grades[1, 0] == 2


def test_span_numbers_shared_by_several_bridges_are_refused():
    with pytest.raises(InputError, match="same span numbers"):
        survey_from(small_table(spans=4, shape=(12, 6)).replace({"span": {"S2": "S1", "S4": "S3"}}))


def test_missing_panels_grades_and_dates():
    table = TABLE.drop([0, 6, 12, 7]).astype({"grade": float})
    table.loc[8, "grade"], table.loc[9, "inspected"], table.loc[20, "span"] = np.nan, np.nan, None
    survey = survey_from(table)
    counts = {
        "Panels missing": 1,
        "Rows without a grade": 1,
        "without a date": 1,
        "without a span": 1,
        "Grades missing": 4,
    }
    assert {words: noted(survey, words) for words in counts} == counts
    assert [len(span.along) for span in survey.spans] == [5, 6]
    assert survey.spans[0].neighbours[0].tolist() == [0, 2, 0, 0]


def test_close_dates():
    table = TABLE.copy()
    table.loc[9:11, "inspected"] += 0.02
    table.loc[30:35, "inspected"] = 2014.5
    survey = survey_from(table)
    assert (noted(survey, "three months apart"), noted(survey, "a year apart")) == (1, 1)
    assert survey.spans[0].years.tolist() == [2010, 2014, 2019]
    assert span_history(survey.spans[1]).step_years.tolist() == [1, 1, 1, 1, 0.5]


def test_spans_that_are_narrow_inspected_once_or_never_graded():
    others = [small_table(spans=1, shape=(4, 1)), small_table(spans=1, years=(2015,)), TABLE[:3].assign(grade=np.nan)]
    survey = survey_from(
        pd.concat([TABLE, *(table.assign(span=name) for table, name in zip(others, "ABC", strict=True))])
    )
    for words in ("one panel wide.*(A)", "inspected once.*(B)", "without any grade.*(C)"):
        assert pd.Series(survey.notes).str.contains(words.replace("(", r"\(").replace(")", r"\)")).sum() == 1


def test_a_repair_leaves_the_likelihood_and_the_panel_goes_on():
    history = span_history(grid_span((2, 1), [0, 4, 6], [[3, 1], [1, 1], [2, 1]]))
    assert history.stretches.tolist() == [[0, 4, 6, 0, 1], [1, 0, 4, 0, 0], [1, 4, 6, 0, 0]]
    assert history.known[0].tolist() == [2, 2, 0, 0, 0, UNSEEN, 1]
    table = TABLE.copy()
    table.loc[[0, 6, 12], "grade"] = [3, 1, 2]
    assert noted(survey_from(table), "taken as repairs") == 1


def test_reversed_grades_get_a_warning():
    assert any("may be reversed" in note for note in survey_from(TABLE.assign(grade=4 - TABLE["grade"])).notes)


def test_positions_in_metres_are_put_in_order():
    survey = survey_from(TABLE.assign(along=TABLE["along"] * 4, across=TABLE["across"] * 2.5))
    assert same_spans(survey, survey_from(TABLE))
    assert sum("not consecutive" in note for note in survey.notes) == 2


def test_covariates():
    table = TABLE.assign(slab=np.where(TABLE["along"] == 1, "PC", "RC"), flat=7.0, depth=TABLE["along"] * 10.0)
    table.loc[[0, 6, 12], "depth"] = np.nan
    survey = survey_from(table, 3, ("slab", "flat", "depth"))
    assert survey.covariates == ("slab_PC", "depth")
    assert survey.spans[0].design[0].tolist() == pytest.approx([1, 1, 230 / 11])
    assert noted(survey, "depth missing") == 1
    assert noted(survey, "flat is the same for every panel") is None


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.assign(wheel=["x", *TABLE["wheel"][1:]]), "holds numbers, but also “x”"),
        (TABLE.assign(wheel=[f"note {row}" for row in TABLE.index]), "more than 20 terms"),
        (TABLE.replace({"inspected": {2010: 1810}}), "from 1810 to 2019"),
        (TABLE.assign(grade=np.nan), "No row has"),
        (TABLE.loc[[0] * 2001].assign(along=range(2001)), "2,001 panels"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(InputError, match=words):
        survey_from(table)
