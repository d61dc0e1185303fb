"""The kernels that score a catching rota: on the nominal day, and on sampled days."""
