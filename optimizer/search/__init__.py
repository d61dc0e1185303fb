"""Search machinery that is written once for all kinds."""
