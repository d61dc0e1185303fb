"""Compiled parts that the simulators of several kinds share."""
