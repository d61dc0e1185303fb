"""Catching: squads catch birds at farms, and lorries keep the factories fed."""
