# A generator of your own, to prove or refute.
# Run it with: streamsim verify own-matrix.yaml
code:
  kind: matrix
  n: 3
  k: 2
  tau: 2
  modulus: x^8 + x^4 + x^3 + x^2 + 1
  generator:                            # n rows of [G(m) … G(0)]; or give exponents of α
    - [0x53, 0x0d, 0x01, 0x01]
    - [0x1f, 0xb2, 0x02, 0x04]
    - [0x07, 0x6e, 0x04, 0x10]

# For `streamsim run`: every tight acceptable window in turn.
channel: {kind: adversarial, strategy: exhaustive}
stop: {max_slots: 10_000}
