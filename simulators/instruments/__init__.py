"""Simulated instruments. They share no code with the drivers, so a slip in one shows against the other."""

from simulators.instruments.wire import LineSimulator

__all__ = ["LineSimulator"]
