"""Reads scenarios and plans as people save them, and writes them back."""
