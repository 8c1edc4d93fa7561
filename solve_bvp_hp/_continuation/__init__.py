"""Following solutions through a parameter."""
