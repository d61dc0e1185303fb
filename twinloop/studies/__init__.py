"""Studies of many plans: how well the simulators agree, and how the methods compare."""
