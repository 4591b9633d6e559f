# An acceptable window on which the published Construction A loses a message.
# Run it with: streamsim timeline counterexample.yaml
code: {kind: construction-a-published, n: 4, k: 2, tau: 2}

channel:
  kind: pattern
  received: [[1], [4], [1, 2, 3, 4]]    # the positions that arrive in each slot
