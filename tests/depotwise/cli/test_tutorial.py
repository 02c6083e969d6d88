import json
import re
import shlex
import shutil
from pathlib import Path

from tests.solver.roads.town import HAS_OSRM

ROOT = Path(__file__).parents[3]


def commands():
    blocks = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL
    )
    return [shlex.split(line) for block in blocks for line in block.replace("\\\n", " ").splitlines()]


def test_the_tutorial_leads_from_spreadsheet_to_map(user_with_stack, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shown = ""
    for program, *arguments in commands():
        assert program == "depotwise"
        if "--roads" in arguments and not HAS_OSRM:
            continue
        shown += user_with_stack.finish(user_with_stack.start(*arguments, cwd=tmp_path)).stdout
    assert re.search(r"^Cost +3,002.20$", shown, re.MULTILINE)
    assert "Travel: great-circle distances x 1.3, at 55 km/h. Costs: 1.2 per km, 80 per route." in shown
    assert json.loads((tmp_path / "plan.json").read_bytes())["cost"] < 3002.20
    assert "Travel: the matrix's distances." in shown
    report = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(heading in report for heading in ("Lyon east", "Runner-up options", "Cost over time"))
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert len(json.loads((tmp_path / "plan.geojson").read_bytes())["features"]) > 60
    if HAS_OSRM:
        town = (tmp_path / "town.html").read_text(encoding="utf-8")
        assert re.findall(r"^Depots +(\d+)$", shown, re.MULTILINE)[-1] == "2"
        assert "Roads: © OpenStreetMap contributors" in town
