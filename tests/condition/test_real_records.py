"""Records as they arrive: misgraded, repaired, selected, undated, and with columns that give the grade away."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.public_registers import against_forest, maryland_next_survey
from benchmarks.synthetic_sewers import HAZARDS, regraded, simulate
from lifelinemap import ConditionModel, InputError, forecast_condition
from lifelinemap.condition.findings import total_words
from lifelinemap.condition.screening import ID, OUTCOME, placeholder_years, screen_columns
from lifelinemap.condition.validation import scores

FILES = Path(__file__).parent / "files"
PLAIN = ConditionModel(covariates=["material"], validate=False)


def fitted(model, assets, records):
    return model.fit(assets.drop(columns="group"), records.drop(columns="asset"), crs="local")


@pytest.fixture(scope="module")
def revisited():
    sewers = simulate(1200, 8, field_sd=0.5, inspected_share=0.5, visits=(2000.0,))
    records, truth = regraded(sewers, 8, (2000.0, 2010.0, 2020.0), (2045,))
    return fitted(replace(PLAIN, validate=True), sewers.assets, records), truth, sewers, records


def test_misgrading_and_repairs_are_recovered(revisited):
    fit, truth, sewers, _ = revisited
    summary = fit.findings(2045)[0]
    assert 1 - summary["misgrading"][2][2] == pytest.approx(0.2, abs=0.05)
    assert summary["repair_rate_per_year"][4] == pytest.approx(0.05, abs=0.03)
    np.testing.assert_allclose(summary["hazard_per_year"], HAZARDS * np.exp(np.log(sewers.speed).mean()), rtol=0.35)
    for repairs in ("none", "continue"):
        total = fit.bad_total(2045, repairs=repairs)
        assert total.low < np.sum(truth[repairs, 2045] >= 3) < total.high < 1.5 * total.low
    assert fit.bad_total(2045, repairs="continue").high < fit.bad_total(2045).low


@given(st.floats(2020, 2100), st.floats(0, 40))
def test_nothing_improves_if_we_do_nothing(revisited, year, later):
    first, second = (np.cumsum(revisited[0].probabilities(each), axis=1) for each in (year, year + later))
    assert (second <= first + 1e-5).all()


def test_the_last_survey_is_judged_first_and_against_plain_rules(revisited):
    fit, _, _, records = revisited
    tested, grade = fit.validate().loc["last_survey"], records.pivot(index="asset", columns="inspected", values="grade")
    counted = pd.crosstab(grade[2000], grade[2010], normalize="index").loc[grade[2010]].to_numpy()
    assert tested.loc["counted_matrix", "rps"] == pytest.approx(scores(counted, grade[2020].to_numpy() - 1, 3)["rps"])
    assert tested.loc["no_change", "rps"] == pytest.approx((grade[2020] - grade[2010]).abs().mean() / 4)
    assert tested.loc["forecast", "found_bad"] == (grade[2020] >= 4).sum() and tested["rps"].idxmin() == "forecast"
    assert fit.verdicts[0].startswith("Fitted to the earlier surveys") and fit.verdicts[0].endswith("close.")


def test_the_self_test_can_fail():
    sewers = simulate(300, 9, inspected_share=1.0, visits=(2000.0, 2010.0))
    frozen = sewers.records.query("inspected == 2010").assign(inspected=2030.0)  # ageing stops
    fit = fitted(ConditionModel("markov", ""), sewers.assets, pd.concat([sewers.records, frozen]))
    assert fit.verdicts[0].endswith("a miss.")
    assert "missed the last survey" in fit.cautions(2040)[0] and "assuming no change" in fit.cautions(2040)[1]


def test_shuffled_positions_get_no_credit():
    sewers = simulate(500, 10, field_sd=0.9, inspected_share=0.8)
    assets, place = sewers.assets.copy(), ["easting", "northing"]
    assets["diameter_mm"] = 300 + 100 * np.abs(np.log(sewers.speed)).round(1)  # an effect that only a forest can use
    assets[place] = np.random.default_rng(0).permutation(assets[place].to_numpy())
    assert "Neighbours add nothing" in fitted(ConditionModel(), assets, sewers.records).verdicts[-1]


def test_effects_that_bend_and_interact_are_found_among_noise():
    sewers, rng = simulate(900, 11, inspected_share=0.7), np.random.default_rng(11)
    depth, owner = rng.uniform(0, 6, 900).round(2), rng.choice(["city", "county"], 900)
    speed = np.where((np.abs(depth - 3) < 1.5) == (owner == "city"), 2.5, 0.4)
    true = (
        2020 - sewers.assets["install_year"].to_numpy() > rng.exponential(1 / np.outer(speed, HAZARDS)).cumsum(axis=1).T
    ).sum(axis=0)
    assets = sewers.assets.assign(depth=depth, owner=owner, **{f"x{k}": rng.normal(size=900) for k in range(8)})
    records = sewers.records.assign(grade=1 + true[sewers.records["asset"]])
    fits = [fitted(model, assets, records) for model in (ConditionModel(validate=False), PLAIN)]
    wide, plain = (
        scores(fit.probabilities(2020)[~fit.is_inspected], true[~fit.is_inspected], 3)["rps"] for fit in fits
    )
    assert wide < 0.75 * plain
    assert {"depth", "owner"} <= set(fits[0].ageing.importance.index[:3])


def test_reactive_inspections_tell_only_of_their_own_asset():
    sewers = simulate(1500, 12, field_sd=0.3, inspected_share=1.0)
    chance, is_bad = np.random.default_rng(0).random(1500), sewers.records["grade"].to_numpy() >= 4
    why = np.where(chance < 0.2, "plan", np.where(is_bad & (chance < 0.6), "blockage", ""))
    records, unseen = sewers.records.assign(why=why)[why != ""], why == ""
    naive, told = (fitted(replace(PLAIN, reactive=mark), sewers.assets, records) for mark in (None, "why=blockage"))
    assert naive.chance_bad(2020)[unseen].mean() > 1.8 * is_bad[unseen].mean()
    assert told.chance_bad(2020)[unseen].mean() == pytest.approx(is_bad.mean(), abs=0.05)
    assert (told.chance_bad(2020)[why == "blockage"] == 1).all()
    assert np.median(told.ageing.speeds[why == "blockage"]) > np.median(told.ageing.speeds[unseen])
    assert "years older" in naive.cautions(2020)[0] and not told.cautions(2020)
    with pytest.raises(InputError, match="holds blockage, plan"):
        fitted(replace(PLAIN, reactive="why"), sewers.assets, records)
    unasked = fitted(
        ConditionModel("markov", validate=False), sewers.assets, records.assign(reactive=records["why"] != "plan")
    )
    assert f"for that asset only: {np.sum(why == 'blockage')}." in unasked.notes[-1]


def test_a_recorded_rehabilitation_restarts_ageing():
    sewers, rng = simulate(700, 13, inspected_share=0.6), np.random.default_rng(13)
    lined = np.where((rng.random(700) < 0.4) & (sewers.assets["install_year"] < 1990), 2016.0, np.nan)
    is_lined = np.isfinite(lined)
    grade = sewers.records["grade"].mask(is_lined[sewers.records["asset"]], 1)
    fit = fitted(PLAIN, sewers.assets.assign(rehab_year=lined), sewers.records.assign(grade=grade))
    old = ~fit.is_inspected & (sewers.assets["install_year"] < 1990)
    assert fit.chance_bad(2020)[old & is_lined].mean() < 0.05 < 0.25 < fit.chance_bad(2020)[old & ~is_lined].mean()
    assert fit.bad_total(2050, repairs="continue").expected < 0.9 * fit.bad_total(2050).expected


def test_ids_and_columns_made_from_the_grade_are_screened_out():
    rng = np.random.default_rng(0)
    age, depth = rng.uniform(0, 60, 400), rng.normal(size=400)
    grade = np.clip(np.round(age / 20 + 0.6 * depth + rng.normal(0, 1, 400)), 0, 4)
    seen = np.arange(400) < 300
    frame = pd.DataFrame(
        {
            "depth": depth,
            "slope grade": rng.normal(size=400),
            "traffic": rng.integers(100, 90_000, 400),
            "q7": 20 * grade + rng.uniform(0, 20, 400),
            "todo": np.where(grade >= 3, "renew", "watch"),
            "SufficiencyRating": grade + rng.normal(0, 2.5, 400),
            "camera": pd.Series(rng.choice(["A", "B"], 400)).where(seen),
            "serial": rng.permutation(400),
            "UpNodeID": rng.integers(0, 9000, 400),
            "name": [f"bridge {k}" for k in range(400)],
        }
    )
    faults = screen_columns(frame, np.where(seen, grade, np.nan), age)
    outcomes, ids = ["q7", "todo", "SufficiencyRating", "camera"], ["serial", "UpNodeID", "name"]
    assert faults == dict.fromkeys(outcomes, OUTCOME) | dict.fromkeys(ids, ID)


def test_a_column_left_out_is_named_and_can_be_had_back():
    sewers = simulate(120, 14, inspected_share=0.8)
    assets = sewers.assets.assign(points=10 * sewers.grades_in(2020))
    default, overruled = (
        fitted(ConditionModel(include=names, validate=False), assets, sewers.records) for names in ((), "points")
    )
    assert "its grade: points." in " ".join(default.notes) and "points" not in default.ageing.importance
    assert overruled.ageing.importance.index[0] == "points"


@pytest.mark.parametrize(
    ("spike", "count", "is_placeholder"),
    [(1900, 8, True), (1899, 100, True), (1920, 40, True), (1970, 150, True), (1970, 30, False), (1984, 150, False)],
)
def test_placeholder_years(spike, count, is_placeholder):
    years = pd.Series([*np.random.default_rng(0).integers(1950, 2020, 300), *[spike] * count], dtype=float)
    assert placeholder_years(years) == [spike] * is_placeholder


@pytest.mark.parametrize("blank", [None, "n/a"])
def test_inspections_with_no_grade_at_all_are_refused(blank):
    assets = pd.DataFrame({"id": ["a", "b"], "install_year": [1960, 1980]})
    with pytest.raises(InputError, match="Check the grade column"):
        ConditionModel("markov").fit(assets, pd.DataFrame({"id": ["a", "b"], "inspected": 2020, "grade": blank}))


def test_a_narrow_range_is_not_rounded_to_one_number(revisited):
    assert "(likely 55% to 57%)" in total_words(revisited[0].forecast, 2045, False, (0.56, 0.557, 0.563))


def test_ages_work_with_the_survey_year():
    with pytest.raises(InputError, match="survey_year"):
        forecast_condition(FILES / "age-only.csv", year=2030)
    result = forecast_condition(FILES / "age-only.csv", year=2030, survey_year=2020, method="markov")
    dated = (
        pd.read_csv(FILES / "age-only.csv").eval("install_year = 2020 - Age").drop(columns="Age").assign(inspected=2020)
    )
    pd.testing.assert_frame_equal(result.table, forecast_condition(dated, year=2030, method="markov").table)


def test_with_no_years_the_neighbours_give_the_present_and_nothing_more():
    now, later = (forecast_condition(FILES / "no-install-year.csv", year=year, validate=False) for year in (2023, 2060))
    unseen = now.table[~now.table["is_inspected"]]
    assert np.abs(unseen["expected_grade"] - (1 + unseen.index // 8.5)).max() < 0.9
    pd.testing.assert_frame_equal(now.table, later.table)
    assert "not a forecast" in later.notes[0] and now.table["years_to_worst"].isna().all()


def test_inspections_of_assets_with_no_year_count():
    table = forecast_condition(FILES / "half-no-year.csv", year=2021, validate=False).table
    assert (table["p_3"][~table["is_inspected"]] > 0.6).all()


def test_noisy_regrading_is_not_ageing():
    result = forecast_condition(FILES / "noisy-regrading.csv", year=2020, install_grade=False, validate=False)
    assert result.table["chance_bad"].mean() == pytest.approx(1 / 3, abs=0.07)


def test_a_spike_of_1900_is_unknown():
    result = forecast_condition(FILES / "placeholder-1900.csv", year=2045, method="markov", validate=False)
    assert result.table["expected_life_years"].mean() == pytest.approx(118, abs=1)
    assert "taken as unknown: 30." in " ".join(result.notes)


def test_random_positions_of_bridges_add_nothing():
    result = forecast_condition(FILES.parents[1] / "files/cases/nbi-weak-age.csv", year=2030)
    assert "Neighbours add nothing" in result.headline[-1]


def test_small_public_registers_keep_up_with_a_random_forest(validation_data):
    ratios = [np.divide(*against_forest(name, splits=1)) for name in ("DC decks", "Yashio bridges", "Ålesund sewers")]
    assert np.mean(ratios) < 1


def test_maryland_comes_true(validation_data):
    ours, counted = maryland_next_survey()
    assert ours["rps"] <= counted["rps"] and ours["expected_bad"] == pytest.approx(583, rel=0.15)
