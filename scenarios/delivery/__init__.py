"""Orders that are made and at once delivered, such as ready-mixed concrete."""
