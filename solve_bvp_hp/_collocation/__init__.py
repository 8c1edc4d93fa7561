"""Adaptive multilevel Newton h-p collocation. `multilevel` is the place to start reading."""
