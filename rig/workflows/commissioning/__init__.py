"""Getting a rig ready: reading, calibrating and moving it outside a test."""
