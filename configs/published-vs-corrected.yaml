# Construction A as published, which is not iDOS, against the corrected form.
# Run it with: streamsim run published-vs-corrected.yaml
code:
  kind: [construction-a-published, construction-a]
  n: 4
  k: 2
  tau: 2

# Every pattern of this channel is acceptable, so an iDOS code never fails on it.
channel:
  kind: adversarial
  strategy: random
  erasure_rate: {from: 0.1, to: 0.9, step: 0.1}

stop: {max_slots: 2e6}
