"""The two-stage method of Hart, Ross and Nelson (1998), and its rivals."""
