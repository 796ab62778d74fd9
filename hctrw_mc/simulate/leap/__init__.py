"""The leap method: eliminate sites once, then draw how often each edge was crossed."""
