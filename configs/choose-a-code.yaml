# Which code meets a deadline and a failure rate on this channel?
# Run it with: streamsim design choose-a-code.yaml
channel: {kind: gilbert-elliott, erasure_rate: 3%, mean_burst: 1.5, granularity: packet}

goal:
  deadline: 10                          # slots
  failure_rate: 1e-3                    # of messages, late or lost

# The candidates are a grid of MDS and random codes. To choose them yourself, add:
# code:
#   - {kind: random, n: [3, 4], k: 2, m: [4, 8], systematic: true, degree: 8}
#   - {kind: construction-a, n: 4, k: 2, tau: 10}
