"""The kernels that several published methods use."""
