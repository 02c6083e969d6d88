"""Arnold and Sörensen's guided local search for routes from several depots, and its moves.

Every move keeps the capacities of vehicles and depots. Travel must be symmetric.
"""
