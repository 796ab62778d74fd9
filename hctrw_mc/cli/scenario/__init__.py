"""Scenarios: a model and a question, as TOML. A scenario is data, and runs no code."""
