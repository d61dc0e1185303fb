"""The kernels that time a schedule: in the plan's order, or on a floor that dispatches."""
