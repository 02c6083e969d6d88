"""The steps of one iteration: ruin, recreate, and the moves of tails and depots."""
