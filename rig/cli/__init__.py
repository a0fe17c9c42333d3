"""The `rig` command: arguments in, text out. The work is in `rig.workflows`."""
