"""GRASP with a learning process and path relinking. `plan` has the outline."""
