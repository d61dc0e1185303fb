"""What every kind's numba code builds on: decorators, cache, meter, draws and calendars."""
