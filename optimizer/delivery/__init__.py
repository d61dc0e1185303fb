"""The coarse model and the methods for make-and-deliver orders."""
