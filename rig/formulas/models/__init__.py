"""The built-in models: names, ranges and overlays around the pure formulas."""
