"""Parts of a plant, each written once for every kind that has it."""
