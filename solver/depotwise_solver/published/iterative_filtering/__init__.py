"""Arnold and Sörensen's iterative filtering of location options. `plan` has the outline."""
