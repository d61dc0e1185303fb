"""Run folders: writing them whole, and opening them again."""
