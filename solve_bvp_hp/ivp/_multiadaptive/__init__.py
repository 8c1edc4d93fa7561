"""Logg's multi-adaptive Galerkin methods mcG(q) and mdG(q)."""
