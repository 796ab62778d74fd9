"""Compiled code. It sees only arrays and numbers, and imports nothing but its own folder."""
