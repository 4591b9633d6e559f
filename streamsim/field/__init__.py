"""GF(2^d) for any d: the choice of modulus, and arithmetic for kernels."""
