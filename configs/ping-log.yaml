# Replays a loss log. The example log is generated, not measured: put your own in its place.
# Run it with: streamsim run ping-log.yaml
packet_interval: 20ms

code:
  - {kind: none}
  - {kind: red, distances: [1, 2]}
  - {kind: reed-solomon, n: 6, k: 4, repair_gap: [0ms, 20ms]}
  - {kind: rlc, n: 3, k: 2, window: 8}

channel:
  kind: trace
  file: generated-ping.log
  clock: time                           # a ping's fate holds for all that is sent until the next
  step: 20ms                            # from one ping to the next, as in `ping -i 0.02`

receiver: {deadline: 150ms}
