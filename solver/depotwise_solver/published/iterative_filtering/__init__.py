"""Arnold and Sörensen (2018), iterative filtering of location options. `plan` has the outline."""
