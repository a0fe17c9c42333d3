"""The built-in test methods, found through entry points."""
