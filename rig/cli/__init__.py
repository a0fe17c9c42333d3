"""The `rig` command: the one place that puts the parts together."""
