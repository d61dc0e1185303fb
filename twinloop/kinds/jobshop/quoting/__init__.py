"""Quoting new jobs: reading them, inserting them into a plan, and the tables of the answer."""
