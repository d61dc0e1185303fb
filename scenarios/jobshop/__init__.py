"""The job shop: its tables, rules, readers and generator."""
