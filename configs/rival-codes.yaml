# The constructions against random and MDS codes, at equal rate and deadline.
# Run it with: streamsim run rival-codes.yaml
code:
  - {label: Construction A (m=1), kind: construction-a, n: 4, k: 2, tau: 3}
  # B's proven field has 37,500 bits. `streamsim verify` shows that this one is enough.
  - {label: Construction B (m=2), kind: construction-b, n: 4, k: 2, m: 2, tau: 3, degree: 61}
  - {label: "random, dense (m=3)", kind: random, n: 4, k: 2, m: 3}
  - {label: "random, systematic (m=3)", kind: random, n: 4, k: 2, m: 3, systematic: true}
  - {label: diagonal MDS (m=3), kind: diagonal-mds, n: 4, k: 2}
  - {label: block MDS (m=0), kind: block-mds, n: 4, k: 2}

channel:
  - {kind: iid, erasure_rate: &rates {from: 0.05, to: 0.4, step: 0.05}}
  - {kind: gilbert-elliott, erasure_rate: *rates, mean_burst: 3}

receiver: {policy: earliest, deadline: 3, horizon: 32}

stop: {max_slots: 5e6, relative_error: 5%}
