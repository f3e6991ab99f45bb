"""Panels fill their span, whatever its shape."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap.deck.outlines import panel_outlines, schematic_outlines
from small_decks import grid_span

SPAN = grid_span((9, 4), [2020], [[1] * 36])


def test_a_line_is_divided_from_its_start_and_its_left():
    outlines = panel_outlines(SPAN, shapely.LineString([(0, 0), (0, 45)]), 12)
    np.testing.assert_allclose(shapely.bounds(outlines[[0, -1]]), [(-6, 0, -3, 5), (3, 40, 6, 45)], atol=1e-9)


@given(st.floats(0.01, 1.2), st.floats(-0.6, 0.6), st.integers(0, 59), st.booleans())
def test_curved_and_skewed_polygons_are_tiled(turn, skew, first, is_reversed):
    angles, radius = np.linspace(0, turn, 30), 40 / turn
    sides = [(radius + side * 6) * np.exp(1j * (angles + side * skew * 6 / radius))[::side] for side in (1, -1)]
    ring = np.roll(np.concatenate(sides), first)[:: -1 if is_reversed else 1]
    polygon = shapely.Polygon(np.column_stack([ring.real, ring.imag]))
    outlines = panel_outlines(SPAN, polygon)
    assert shapely.area(outlines).sum() == pytest.approx(polygon.area, rel=0.002)
    assert shapely.union_all(shapely.buffer(outlines, 1e-6)).symmetric_difference(polygon).area < 0.003 * polygon.area
    assert outlines[0].centroid.distance(outlines[3].centroid) < 12  # the four across span the width, not the length


def test_a_polygon_counts_from_its_first_corner():
    outlines = panel_outlines(SPAN, shapely.Polygon([(36, 8), (36, 0), (0, 0), (0, 8)]))
    np.testing.assert_allclose(outlines[0].bounds, (32, 6, 36, 8))


@pytest.mark.parametrize(
    "shape", ["POINT (3 4)", "POLYGON ((0 0, 30 0, 9 9, 0 0))", "MULTILINESTRING ((0 0, 9 0), (9 0, 30 2))"]
)
def test_odd_shapes_still_give_panels(shape):
    assert (shapely.area(panel_outlines(SPAN, shapely.from_wkt(shape))) > 1).all()


def test_spans_without_shapes_do_not_overlap():
    outlines = schematic_outlines([SPAN, grid_span((2, 7), [2020], [[1] * 14])] * 5)
    assert shapely.union_all(outlines).area == pytest.approx(shapely.area(outlines).sum())
