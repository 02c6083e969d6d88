"""Studies: scenarios that are solved side by side, and take over each other's routes."""
