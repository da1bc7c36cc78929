"""Plans for many items, on any executor. See docs/planning/catalogues.md."""
