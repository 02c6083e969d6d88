"""The subproblem search: string removal and greedy reinsertion under simulated annealing.

It follows Christiaens and Vanden Berghe, "Slack induction by string removals for vehicle routing
problems" (Transportation Science, 2020), but tries a customer only near its neighbours, and adds moves
that exchange tails and that open, close and move depots.
"""
