"""The job shop in the twin."""
