"""The coarse simulator of a floor that dispatches, and the search for a plan that suits it."""
