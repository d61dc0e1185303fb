"""Ruin and recreate on a timetable, for shops with shifts, people or links."""
