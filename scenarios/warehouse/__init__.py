"""The warehouse: orders are called in to docks and loaded from stock and from the lines."""
