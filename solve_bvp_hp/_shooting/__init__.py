"""Multiple shooting, with the integrator's tolerance matched to Newton's method."""
