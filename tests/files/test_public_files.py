"""Real registers, and one register saved in many ways."""

import numpy as np
import pandas as pd
import pytest

from lifelinemap import check_file
from lifelinemap.io.options import Question


@pytest.mark.parametrize(
    "name",
    [
        *("clean.csv", "japanese-cp932.csv", "plane-zone9.csv", "semicolon-cp1252.csv", "shapefile-no-cpg.zip"),
        *("shapefile-no-prj.zip", "title-and-total.xlsx", "utf16-tabs.txt"),
    ],
)
def test_every_way_of_saving_reads_as_the_clean_file(validation_data, name):
    folder, options = validation_data / "as-saved", {}
    if name in ("plane-zone9.csv", "shapefile-no-prj.zip"):
        with pytest.raises(Question, match="--crs"):
            check_file(folder / name)
        options = {"crs": "EPSG:6677"}
    clean = pd.read_csv(folder / "clean.csv", dtype={"id": str}, parse_dates=["inspected"])
    table = check_file(folder / name, **options).table
    pd.testing.assert_frame_equal(table[clean.columns], clean, check_dtype=False, rtol=0, atol=1e-6)


def test_yamaguchi(validation_data):
    result = check_file(validation_data / "bridges-yamaguchi/bridges.csv")
    assert result.table["grade"].value_counts().sort_index().tolist() == [1310, 2372, 610]
    assert result.table.iloc[0][["id", "install_year", "inspected"]].tolist() == ["83-01-000003", 1968, 2022]


def test_white_rock_and_peterborough(validation_data):
    roles = check_file(validation_data / "sewers-canada/whiterock_sanitary.geojson").summary["roles"]
    assert [roles["grade"], roles["install_year"], roles["inspected"]] == ["CondRating", "Year_Inst", "Last_Video"]
    storm = check_file(validation_data / "sewers-canada/peterborough_storm.geojson").table.set_index("id")
    assert storm.loc[["167271", "138703"], "install_year"].tolist() == [2002, 1905]


def test_ky4_reads_alike_as_a_model_and_as_a_layer(validation_data):
    model = check_file(validation_data / "water/ky4.inp", crs="EPSG:3547").table
    layer = check_file(validation_data / "water/ky4_pipes.geojson").table
    assert model["id"].tolist() == layer["id"].tolist()
    columns = ["length_m", "diameter_mm", "lon", "lat"]
    np.testing.assert_allclose(model[columns], layer[columns], rtol=1e-7)


def test_alameda_keeps_the_lengths_in_the_file(validation_data):
    table = check_file(validation_data / "water/alameda.inp", crs="EPSG:4326").table
    assert (len(table), round(table["length_m"].sum() / 1000, 1)) == (2023, 228.5)
