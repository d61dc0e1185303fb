"""What every kind's search builds on: context, budget, result, pool and general methods."""
