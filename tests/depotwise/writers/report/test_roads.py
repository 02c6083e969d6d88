"""The report of a plan on real roads."""

import numpy as np

from tests.solver.roads.town import needs_osrm, town


@needs_osrm
def test_a_route_is_drawn_and_clicked_along_its_streets(page, case):
    """Its two stops face each other across the river. The bridge is the top of its line."""
    page.open(case(town([(3, 0.5), (4, 0.5)], [(2, 0.5)]), [(0, [0, 1])]))
    heights = np.array(page.run("return [...report.solution.bends.y]"))
    top = np.flatnonzero(heights == heights.min())
    bridge = (page.pixel("bends", int(top[0])) + page.pixel("bends", int(top[1]))) / 2
    ferry = (page.pixel("stops", 0) + page.pixel("stops", 1)) / 2
    script = """const { canvas, view } = report.routeMap;
        const x = view.width / 2 + arguments[0], y = view.height / 2 + arguments[1];
        return canvas.getContext("2d").getImageData(x, y, 1, 1).data[3]"""
    assert page.run(script, *bridge) > page.run(script, *ferry) == 0
    page.click_map(bridge)
    assert "Distance" in page.card("Route 1")
    assert "© OpenStreetMap contributors" in page.words("body")
