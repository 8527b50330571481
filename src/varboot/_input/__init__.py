"""Data as users bring them, in memory or in files, turned into checked tables."""
