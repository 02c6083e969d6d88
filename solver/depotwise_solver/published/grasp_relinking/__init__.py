"""Prins, Prodhon and Wolfler Calvo (2006), GRASP with learning and path relinking. `plan` has the outline."""
