"""Learns a plant from its records, and tests the forecasts against what then happened."""
