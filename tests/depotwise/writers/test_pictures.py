from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from depotwise.writers.colours import LAND, PALETTE, SEA, colours_of
from depotwise.writers.layout import GLOBE, lay_out
from depotwise.writers.placed import PlacedSolution

SVG = "{http://www.w3.org/2000/svg}"


def where(path, colour):
    """The pixels of this colour, as (across, down) in shares of the picture."""
    pixels = np.asarray(Image.open(path).convert("RGB"))
    found = np.argwhere((pixels == np.round(255 * np.array(to_rgb(colour)))).all(axis=2))
    return (found / pixels.shape[:2])[:, ::-1]


def layout_of(made):
    return lay_out(PlacedSolution(made.problem, made.solution))


def test_each_depot_has_its_colour_on_its_side(shops):
    path = shops.write("map.png")
    assert where(path, PALETTE[0])[:, 0].max() < 0.3 < 0.8 < where(path, PALETTE[1])[:, 0].min()


def test_the_sea_lies_west_of_portugal(one_route):
    path = one_route((-11, 39), [(-7, 41)]).write("map.png")
    assert np.median(where(path, SEA)[:, 0]) < 0.4 < 0.6 < np.median(where(path, LAND)[:, 0])


def test_users_text_stays_text_in_an_svg(one_route):
    made = one_route((0, 0), [(1, 1)], "euclidean", name="<script>$\\x$\x01東京", site="</text>&")
    root = ElementTree.parse(made.write("map.svg")).getroot()
    assert {"<script>$\\x$ 東京", "</text>&"} < {text.text for text in root.iter(f"{SVG}text")}
    assert not list(root.iter(f"{SVG}script"))


def test_a_crowded_svg_stays_small(one_route):
    angles = np.linspace(0, 6, 30_000)
    path = one_route((0, 0), np.column_stack([np.cos(angles), np.sin(angles)]), "euclidean").write("map.svg")
    assert path.stat().st_size < 500_000


@pytest.mark.parametrize(
    ("depot", "places", "metric"),
    [
        ((5, 5), [(5, 5)], "euclidean"),
        ((5, 5), [(5, 5)], "great-circle"),
        ((0, 90), [(9, -90)], "great-circle"),
    ],
)
def test_a_single_point_and_the_poles_are_drawn(one_route, depot, places, metric):
    assert len(where(one_route(depot, places, metric).write("map.png"), PALETTE[0]))


def test_places_across_the_date_line_stay_together(one_route):
    layout = layout_of(one_route((-179, 0), [(179, 0), (-178, 0)]))
    assert (layout.stops - layout.depots)[:, 0] * 360 / GLOBE == pytest.approx([-2, 1])


def test_a_matrix_alone_is_sketched_with_near_places_near(matrix_only):
    layout = layout_of(matrix_only)
    assert np.linalg.norm(layout.stops - layout.depots, axis=1).argmax() == 2
    assert "no coordinates" in matrix_only.write("map.svg").read_text()


def test_neighbouring_depots_differ_in_colour():
    grid = np.mgrid[:10, :10].reshape(2, -1).T
    colours = colours_of(grid, np.arange(100))[0].reshape(10, 10)
    assert np.diff(colours, axis=0).all()
    assert np.diff(colours, axis=1).all()
