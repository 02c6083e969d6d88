"""The invented town of `examples/town.osm`, and an OSRM server for it.

Its streets are a grid of 8 by 6 corners. A river runs between columns 3 and 4, with one bridge in row 5.
"""

import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from depotwise.formats.roads.streets import on_roads
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.roads import graphs

EXAMPLES = Path(__file__).parents[3] / "examples"
MAP = EXAMPLES / "town.osm"
ACROSS, ALONG = 0.3154, 0.3334
"""The kilometres between two corners, from west to east and from south to north."""
ISLAND, DEAD_END, MEADOW, ABROAD = (3.5, -2), (-1.5, 0), (1.0, -1.9), (60, 40)

HAS_OSRM = bool(find_spec("osrm") or os.environ.get("REQUIRE_ROADS"))
needs_osrm = pytest.mark.skipif(not HAS_OSRM, reason="needs the extra `roads`")


def at(*corners):
    """From (column, row) to (longitude, latitude)."""
    return np.array(corners, float).reshape(-1, 2) * (0.004, 0.003) + (4, 45)


def homes(count, seed=0):
    """Anywhere along the streets that run north."""
    rng = np.random.default_rng(seed)
    return list(zip(rng.integers(8, size=count), rng.uniform(0.1, 4.9, count), strict=True))


def town(stops, sites, source=MAP, profile="car", opening_cost=1, service_time=0, **fields):
    problem = Problem(
        customers=Customers(coordinates=at(*stops), demand=1, service_time=service_time),
        depots=Depots(coordinates=at(*sites), opening_cost=opening_cost),
        metric=Metric.GREAT_CIRCLE,
        **{"vehicle_capacity": 10} | fields,
    )
    return on_roads(problem, source, profile)


@contextmanager
def routed(*options):
    """Run `osrm-routed` on the town, and yield its URL."""
    import osrm

    graph = graphs.folder_of(town([(0, 1)], [(0, 2)]).roads) / "map.osrm"
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    program = Path(osrm.__file__).parent / "bin/osrm-routed"
    command = [program, graph, "--ip", "127.0.0.1", "--port", str(port), "--verbosity", "NONE", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
