import json

import numpy as np
import pandas as pd
import pytest

from lifelinemap import impute_table
from simulated_ledger import simulate_ledger


@pytest.fixture
def ledger(tmp_path):
    points, _, frame = simulate_ledger(60, 2)
    frame = frame.round(3).assign(easting=points[:, 0].round(), northing=points[:, 1].round())

    def write(name="ledger.csv", **changes):
        frame.assign(**changes).to_csv(tmp_path / name, index=False, encoding="utf-8")
        return tmp_path / name

    return frame, write


def test_the_command_writes_estimates_completed_tables_and_a_summary(ledger, command, tmp_path):
    frame, write = ledger
    outputs = ["-o", tmp_path / "out.csv", "--summary", tmp_path / "out.json", "--tables", tmp_path / "all.csv"]
    code, out, _ = command("impute", write(), "--response", "y", "--columns", "smooth,kind", "--draws", 3, *outputs)
    assert code == 0
    assert "hidden values came back" in out
    table, tables = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(tmp_path / "all.csv")
    pd.testing.assert_frame_equal(table[list(frame)].mask(frame.isna()), frame, check_dtype=False)
    for name in ("y", "smooth", "kind"):
        assert table[name].notna().all()
        assert table[f"{name}_imputed"].equals(frame[name].isna())
        assert (table[f"{name}_sd"][frame[name].notna()] == 0).all()
    assert (table["y_sd"][frame["y"].isna()] > 0).all()
    assert table["kind_probability"].between(0.5, 1).all()
    assert table["noisy"].isna().equals(frame["noisy"].isna())
    assert list(tables["draw"]) == [1] * 60 + [2] * 60 + [3] * 60
    assert tables.groupby(tables.index % 60)["y"].nunique().gt(1).equals(frame["y"].isna())
    summary = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert summary["coefficients"]["smooth"].keys() == {"mean", "sd", "low", "high", "rhat", "ess"}
    assert summary["prior_used"].keys() == summary["validation"]["columns"].keys() - {"y"} == {"smooth", "kind"}


def test_declared_codes_are_blanks_in_the_chosen_columns_only(ledger):
    frame, write = ledger
    size, year = (frame["smooth"].abs() + 1).fillna(0), (1980 + 5 * frame["y"]).round().fillna(9999)
    path = write(
        size=size,
        布設年度=year,
        kind=frame["kind"].fillna("不明"),
        noisy=frame["noisy"].astype("str").fillna("XX"),
        lined=0,
    )
    asked = ["size", "布設年度", "noisy"]
    result = impute_table(path, response="kind", columns=asked, unknown=[0, 9999, "不明", "XX"], check=False)
    for name, source in zip([*asked, "kind"], ["smooth", "y", "noisy", "kind"], strict=True):
        assert result.table[f"{name}_imputed"].equals(frame[source].isna())
    assert (result.table["lined"] == 0).all()


def test_installation_dates_are_kept_and_filled_as_years(ledger):
    frame, write = ledger
    dates = [None if np.isnan(y) else f"{1950 + 3 * y:.0f}-04-01" for y in frame["y"]]
    table = impute_table(write(laid=dates), response="kind", columns=["laid"], check=False).table
    assert table["laid"].dropna().tolist() == list(filter(None, dates))
    assert table["install_year"].between(1950, 2000).all()


def test_new_points_are_surer_near_known_ones(ledger, tmp_path):
    frame, write = ledger
    known = frame.dropna().iloc[0]
    (tmp_path / "new.csv").write_text(f"easting,northing\n{known.easting + 1},{known.northing}\n9000,9000\n", "utf-8")
    table = impute_table(write(), response="smooth", columns=["kind"], at=tmp_path / "new.csv", check=False).table
    assert table["smooth_imputed"].tolist() == table["kind_imputed"].tolist() == [True, True]
    assert table["smooth"][0] == pytest.approx(known.smooth, abs=0.3)
    assert table["smooth_sd"][0] < 0.6 * table["smooth_sd"][1]


def test_a_table_without_blanks_still_gets_its_coefficients(ledger):
    result = impute_table(ledger[1](y=np.arange(60) % 7 + 0.5), response="y", draws=2, check=False)
    assert result.headline[0] == "The chosen columns have no blanks."
    assert not result.table["y_imputed"].any()
    assert result.summary["coefficients"]["intercept"]["mean"] == pytest.approx(3.4, abs=0.6)
    assert len(result.completed) == 2


@pytest.mark.parametrize(
    ("changes", "words", "cause"),
    [
        ({}, ["--columns", "depth"], "no column “depth”"),
        ({}, ["--draws", "0"], "between 1 and 200"),
        ({"y": np.nan}, [], "y, is empty"),
        ({"y": ["see plan", *range(59)]}, [], "row 2, column “y”: “see plan” is not a number"),
        ({"y_sd": 1}, [], "already has a column y_sd"),
    ],
)
def test_bad_input_exits_with_its_cause_and_writes_nothing(ledger, command, tmp_path, changes, words, cause):
    code, _, err = command("impute", ledger[1](**changes), "--response", "y", *words, "-o", tmp_path / "out.csv")
    assert code == 2
    assert cause in err
    assert not (tmp_path / "out.csv").exists()
