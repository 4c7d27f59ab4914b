"""A pinch design problem of each student's own, its worked solution, and the marking of what is handed in."""

from hentk.assignments.assignment import Assignment
from hentk.assignments.marking import mark

__all__ = ["Assignment", "mark"]
