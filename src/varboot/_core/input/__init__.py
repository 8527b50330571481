"""Arrays and frames as users bring them, turned into checked tables, and their labels."""
