# One link read in two ways: its bursts count packets, or its outages last a time.
# Run it with: streamsim predict count-or-time.yaml
packet_interval: 10ms

code:
  kind: reed-solomon
  n: [11, 12, 14, 17, 20]
  k: 10
  repair_gap: [0ms, 2ms, 5ms, 10ms, 15ms, 20ms]   # 0ms sends a block's repairs at one instant

# With no FEC, both links lose 1% of the packets, in runs of 1.5 on average.
channel:
  - {kind: gilbert-elliott, erasure_rate: 1%, mean_burst: 1.5}
  - {kind: gilbert-elliott, erasure_rate: 1%, mean_burst: 9ms}

receiver: {deadline: 200ms}
