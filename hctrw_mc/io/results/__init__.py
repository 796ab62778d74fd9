"""Saving, loading and exporting results."""
