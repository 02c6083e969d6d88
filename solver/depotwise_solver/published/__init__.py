"""A folder for each publication, with its plan, settings, description and kernels."""
