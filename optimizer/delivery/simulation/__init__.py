"""The kernels that score a plan on days whose times vary."""
