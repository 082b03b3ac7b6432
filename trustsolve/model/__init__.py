"""From formulas to values and exact derivatives. See docs/architecture.md."""
