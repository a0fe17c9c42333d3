"""Simulated specimens, found through entry points."""
