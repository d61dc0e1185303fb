"""Allocating customers to warehouses, for least cost and least time."""
