"""`lifelinemap deck`, from files to files."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from lifelinemap import forecast_deck, transition_matrix
from small_decks import small_table


@pytest.fixture
def inspections(tmp_path):
    small_table(spans=3).iloc[::-1].to_csv(tmp_path / "decks.csv", index=False)
    return tmp_path / "decks.csv"


def test_forecast_on_a_map_with_repairs(command, inspections, tmp_path, monkeypatch):
    monkeypatch.setattr("lifelinemap.deck.fit._MOST_DRAWS", 300)  # so few panels would keep the chains running
    lines = [shapely.LineString([(0, north), (12, north)]) for north in (0, 20)]
    gpd.GeoDataFrame({"span": ["S1", "S3"], "width_m": 8}, geometry=lines, crs=6677).to_file(tmp_path / "spans.gpkg")
    flags = ["--covariates", "wheel", "--year", 2021, "--repair", "S3,3,2", "--cost", "patch=2", "--bad-share", 0.9]
    files = ["--spans", tmp_path / "spans.gpkg", "-o", tmp_path / "out.gpkg", "--summary", tmp_path / "out.json"]
    code, printed, _ = command("deck", inspections, *flags, *files)
    assert code == 0
    table = gpd.read_file(tmp_path / "out.gpkg")
    first_seen = pd.read_csv(inspections).drop_duplicates(["span", "along", "across"])
    assert table[["span", "along", "across"]].values.tolist() == first_seen[["span", "along", "across"]].values.tolist()
    np.testing.assert_allclose(table[["p_1", "p_2", "p_3"]].sum(axis=1), 1)
    assert first_seen["grade"].iloc[0] > 1
    assert table["p_1"][0] > 0  # it was patched
    np.testing.assert_allclose(table.geometry[0].bounds, (8, 16, 12, 20), atol=0.01)
    assert "Spans without a shape, not on the map: 1 (S2)" in printed
    assert "cannot identify" in printed
    summary = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert {"alpha_2", "alpha_3", "rho_c", "rho_along", "rho_across", "beta_2_wheel"} < set(summary["parameters"])
    assert {"mean", "sd", "rhat", "ess"} < set(summary["parameters"]["rho_c"])
    assert list(summary["waic"]) == ["full"]
    assert summary["repairs"]["S3"]["replace"]["cost"] > 6 * 2.5


def test_independent_forecast_is_the_markov_chain_and_repeats_with_its_seed(tmp_path):
    small_table(spans=12).to_csv(tmp_path / "decks.csv", index=False)
    first, again = (
        forecast_deck(tmp_path / "decks.csv", model="heterogeneity", year=2022, every_year=True) for _ in "12"
    )
    pd.testing.assert_frame_equal(first.table, again.table)
    assert list(first.summary["parameters"]) == ["beta_1_intercept", "beta_2_intercept"]
    assert any("cannot identify rho_along, rho_across" in note for note in first.notes)
    hazards = np.exp([parameter["mean"] for parameter in first.summary["parameters"].values()])
    now, then = (first.table[first.table["year"] == year][["p_1", "p_2", "p_3"]].to_numpy() for year in (2019, 2022))
    np.testing.assert_allclose(then, now @ transition_matrix(hazards, 3), atol=0.035)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--year", 2000], "from 2019"),
        (["--covariates", "lanes"], "no column “lanes”"),
        (["--covariates", "grade"], "cannot be a covariate"),
        (["--repair", "S1,9,9"], "no panel in span S1 at along 9"),
        (["--bad-grade", 1], "one of: 2, 3"),
        (["--bad-share", 30], "at most 1"),
        (["--cost", "paint=3"], "no cost called “paint”"),
    ],
)
def test_bad_options_are_refused_before_the_fit(command, inspections, tmp_path, flags, words):
    code, _, error = command("deck", inspections, *flags, "-o", tmp_path / "out.csv")
    assert (code, words in error) == (2, True), error
    assert not (tmp_path / "out.csv").exists()
