"""Learns a job shop from its bookings. `model.py` ties the parts together."""
