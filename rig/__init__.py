"""Data acquisition and control for structural timber test rigs."""
