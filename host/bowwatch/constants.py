"""Physical constants that the models share, in SI."""

GRAVITY = 9.81
SEA_WATER_DENSITY = 1025.0
ICE_DENSITY = 900.0  # as in the trials
POISSON_RATIO = 0.3
