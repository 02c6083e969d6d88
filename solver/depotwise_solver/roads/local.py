"""OSRM inside this process, on a graph that all of the machine's processes map from the same files."""

import sys
from pathlib import Path
from typing import Any

from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.roads.engine import Engine
from depotwise_solver.roads.network import RoadsError

BASE_NAME = "map.osrm"


def bindings() -> Any:
    try:
        import osrm
    except ImportError:
        remedy = "run `pip install 'depotwise[roads]'`"
        if sys.version_info < (3, 12):
            remedy = f"use Python 3.12 or newer (this is {sys.version.split()[0]}), and there {remedy}"
        raise InputError(
            f"planning on an extract needs OSRM: {remedy}; or give --roads the URL of an OSRM server"
        ) from None
    return osrm


class LocalEngine(Engine):
    side = 1000
    """A query holds the GIL, and its reply takes some 100 bytes a cell."""

    def __init__(self, folder: Path, anchor: int | None) -> None:
        super().__init__(anchor)
        self._module = bindings()
        try:
            self._osrm = self._module.OSRM(
                storage_config=str(folder / BASE_NAME), algorithm="CH", use_shared_memory=False, use_mmap=True
            )
        except RuntimeError as error:
            raise RoadsError(
                f"the road graph in {folder} cannot be loaded: {error}. All machines need the same version "
                "of osrm-bindings. If the graph is damaged, delete the folder"
            ) from None

    def _ask(self, service: str, coordinates: Floats, options: dict[str, Any]) -> Any:
        name, given = service.capitalize(), dict(options)
        skips = given.pop("skip_waypoints", False)
        parameters = getattr(self._module, f"{name}Parameters")(**given)
        parameters.coordinates = list(map(tuple, coordinates.tolist()))
        parameters.generate_hints, parameters.skip_waypoints = False, skips
        try:
            return getattr(self._osrm, name)(parameters)
        except RuntimeError as error:
            raise RoadsError(f"OSRM has no answer: {error}") from None
