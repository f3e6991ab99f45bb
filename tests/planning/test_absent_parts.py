"""A culvert has no deck, so it is in no total of decks and no plan for them."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from lifelinemap import ConditionModel
from lifelinemap.io.tables.reading import read_table
from lifelinemap.project.project import Project
from lifelinemap_app.context import Context
from lifelinemap_app.pages.sewers import page, scenes, stored
from lifelinemap_app.pages.sewers.screen import Screen
from lifelinemap_app.pages.sewers.settings_tab import SettingsForm
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

IS_CULVERT = np.arange(120) % 3 == 0
QUICK = ConditionModel("markov", validate=False)


@pytest.fixture
def synthetic():
    rng = np.random.default_rng(0)
    built = rng.integers(1930, 2015, 120)
    rating = np.clip(9 - (2020 - built) // 16 + rng.integers(-1, 2, 120), 3, 9)
    return pd.DataFrame(
        {
            "STRUCTURE_NUMBER_008": [f"B{number}" for number in range(120)],
            "YEAR_BUILT_027": built,
            "STRUCTURE_LEN_MT_049": 20.0,
            "DECK_COND_058": np.where(IS_CULVERT, "N", rating),
            "DATE_OF_INSPECT_090": "620",
        }
    )


def test_culverts_enter_no_total_and_no_plan(synthetic):
    fit = ConditionModel("markov").fit(synthetic)
    table, (summary, _, notes) = fit.predict(2030), fit.findings(2030)
    assert table["has_rated_part"].tolist() == (~IS_CULVERT).tolist()
    assert table.drop(columns=["id", "is_inspected", "has_rated_part"])[IS_CULVERT].isna().all(axis=None)
    assert summary["bad_count"] == pytest.approx(table["chance_bad"][~IS_CULVERT].sum())
    assert any("left out of every total and plan: 40." in note for note in notes)
    assert not IS_CULVERT[fit.planner.inspect_next(fit.chance_bad(2030), None, 100)].any()
    plan = fit.plan(1e9, from_year=2027, years=3)
    has_work = plan.programme["action_year"].notna().to_numpy()
    assert has_work[~IS_CULVERT].any() and not has_work[IS_CULVERT].any()


def test_the_page_gives_a_culvert_no_colour_and_no_chance(synthetic, tmp_path):
    with closing(Workspace(Project.create(tmp_path / "project"))) as workspace:
        workspace.project.save_table("sewers", read_table(synthetic))
        stored.fit_project(workspace.project, QUICK)
        context = Context(workspace, Viewer())
        loaded = page.load(context)
        for layer in ("chance", "grade", "speed", "doubt"):
            assert np.isnan(scenes.forecast_scene(loaded.situation, layer, 2030).values).tolist() == IS_CULVERT.tolist()
        card = Screen(context, loaded.situation, loaded.scenario, SettingsForm(QUICK, loaded.data)).card
        for asset in (1, 0):
            card.show(loaded.situation, asset, 2030)
            assert ("%" in card._facts.object) != ("Lacks the rated part" in card._title.object) == IS_CULVERT[asset]
