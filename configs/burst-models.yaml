# Four ways to write a bursty channel, each deciding whole packets.
# Run it with: streamsim run burst-models.yaml
code: {kind: diagonal-mds, n: 6, k: 3}

channel:
  - {label: Gilbert, kind: gilbert-elliott, erasure_rate: 4%, mean_burst: 2, granularity: packet}
  - label: Gilbert–Elliott
    kind: gilbert-elliott
    p_good_to_bad: 0.01
    p_bad_to_good: 0.3
    loss_good: 0.01
    loss_bad: 0.9
    granularity: packet
  - {label: netem, kind: gilbert-elliott, netem: loss gemodel 1% 25%, granularity: packet}
  - label: Fritchman
    kind: markov
    transition:                         # one good state, then a short and a long bad one
      - [0.98, 0.018, 0.002]
      - [0.8, 0.2, 0]
      - [0.1, 0, 0.9]
    loss: [0, 1, 1]
    granularity: packet

receiver: {policy: earliest, deadline: {from: 0, to: 5, step: 1}}
