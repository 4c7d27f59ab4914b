"""The search for the fewest matches, and the check of every answer."""
