"""Checking a test and running it, on a rig or on simulators."""
