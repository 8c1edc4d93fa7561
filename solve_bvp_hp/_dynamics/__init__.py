"""Autonomous differential equations: their equilibria and periodic orbits."""
