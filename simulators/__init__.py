"""Specimens, the mechanics of the jack, instruments that speak their wire protocols, and faults."""
