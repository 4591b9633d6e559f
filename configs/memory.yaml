# What the encoder's memory buys at a fixed deadline.
# Run it with: streamsim run memory.yaml
code:
  kind: random
  n: 3
  k: 2
  m: {from: 0, to: 10, step: 1}
  systematic: [false, true]

channel:
  - {kind: iid, erasure_rate: 0.1}
  - {kind: gilbert-elliott, erasure_rate: 0.1, mean_burst: 2}

receiver: {policy: earliest, deadline: 6, horizon: 64}

stop: {max_slots: 1e7, relative_error: 5%}
