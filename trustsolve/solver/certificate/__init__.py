"""The one judge of a point. Nothing else may call a point optimal. See docs/termination.md."""
