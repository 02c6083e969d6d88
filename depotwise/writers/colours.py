"""The colours of the maps."""

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints

PALETTE = (
    *("#2563c9", "#e0621a", "#12916a", "#b83aa5", "#c79500"),
    *("#0e9bbd", "#d6304b", "#6d4fd1", "#659418", "#8d5a34"),
)
LAND, SEA, RIVER, BORDER, PROVINCE = "#f8f7f3", "#d9e7f1", "#cfe0ec", "#c2bfb8", "#e4e1da"
INK, QUIET, FAULT, UNSERVED = "#1c2733", "#616e7c", "#d40000", "#3d4753"


def colours_of(depots: Floats, homes: Ints) -> tuple[Ints, Ints]:
    """Each depot's and each route's place in the palette. The routes of a lone depot take turns."""
    if len(depots) == 1:
        return np.zeros(1, np.int64), np.arange(len(homes)) % len(PALETTE)
    by_depot = np.arange(len(depots)) if len(depots) <= len(PALETTE) else _unlike_neighbours(depots)
    return by_depot, by_depot[homes]


def _unlike_neighbours(depots: Floats) -> Ints:
    """Give each depot a colour that none of its nearest, coloured before it, has."""
    count = len(PALETTE)
    colours = [-1] * len(depots)
    for depot, nearest in enumerate(KDTree(depots).query(depots, count)[1].tolist()):
        taken = {colours[other] for other in nearest if other != depot}
        turns = [(depot + shift) % count for shift in range(count)]
        colours[depot] = next((colour for colour in turns if colour not in taken), turns[0])
    return np.array(colours)
