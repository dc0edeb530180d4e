"""Ice mechanics in floating point and SI units: the reference for the integer kernels."""
