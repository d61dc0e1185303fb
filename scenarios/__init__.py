"""What a problem is: typed tables, readers, writers, rule checkers, generators and examples."""
