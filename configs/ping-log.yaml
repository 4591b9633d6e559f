# Replays a loss log. The example log is generated, not measured: put your own in its place.
# Run it with: streamsim run ping-log.yaml
code: {kind: random, n: 3, k: 2, m: [1, 2, 4, 8], systematic: true}

channel:
  kind: trace
  file: generated-ping.log
  granularity: packet                   # each ping stands for one slot

receiver: {policy: earliest, deadline: 12}
