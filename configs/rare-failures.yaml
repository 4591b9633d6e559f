# Failure rates near 1e-7, with each point stopped as soon as it is known well enough.
# Run it with: streamsim run rare-failures.yaml
code: {kind: construction-a, n: 4, k: 2, tau: 2}

channel:
  kind: iid
  erasure_rate: {from: 0.05, to: 0.4, count: 7, scale: log}

receiver: {policy: [debt, earliest]}

stop:
  relative_error: 20%                   # half the width of the 95% interval
  max_slots: 1e9                        # about two minutes of one core; Ctrl-C loses nothing
