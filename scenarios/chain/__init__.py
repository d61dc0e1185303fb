"""Several kinds as the stages of one plant, from farm to customer."""
