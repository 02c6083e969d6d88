"""The four methods of Escobar's thesis, with one plan and one set of kernels. `plan` has the outline."""

import numpy as np

from depotwise_solver.in_process import LocalContext
from depotwise_solver.methods.granular.job import Job, Workshop
from depotwise_solver.methods.granular.single_tours import giant_tour
from depotwise_solver.methods.granular.vrph import Vrph
from depotwise_solver.problem import Customers, Depots, Problem


def warm_up() -> None:
    """Route customers who cannot be packed into the depots, with the VRPH that has all three parts."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(10.0).reshape(5, 2), demand=2),
        depots=Depots(coordinates=[[0, 0], [20, 0]], capacity=5),
        vehicle_capacity=5,
    )
    workshop = Workshop(Job(problem, "granular-tabu-mdvrp", {}, seed=0, effort=0.01), LocalContext(problem))
    giant_tour(workshop)
    vrph = Vrph(workshop)
    vrph.improve(vrph.initial_routes(), [0, 1])
