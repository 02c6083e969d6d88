import pytest

from tests.solver.roads.town import at


@pytest.fixture
def listed(tmp_path):
    """Call it with a name and corners of the town, for a table whose ids start as the name does."""

    def write(name, corners, more="", values=""):
        rows = (
            f"{name[0]}{row},{north:.6f},{east:.6f}{values}\n"
            for row, (east, north) in enumerate(at(*corners), 1)
        )
        (path := tmp_path / f"{name}.csv").write_text(f"id,lat,lon{more}\n{''.join(rows)}")
        return path

    return write


@pytest.fixture
def tables(listed):
    """Call it with the corners of the homes and of the sites, for the keywords of `read` that name them."""

    def write(stops, sites):
        homes = listed("homes", stops, ",demand", ",1")
        return {"path": homes, "depots": listed("sites", sites, ",opening cost", ",1"), "capacity": 5}

    return write
