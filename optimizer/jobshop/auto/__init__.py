"""The default search: a memetic algorithm around one of three local searches."""
