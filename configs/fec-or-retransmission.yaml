# With this round trip and this deadline, is it better to send repairs, to ask again, or both?
# Run it with: streamsim run fec-or-retransmission.yaml
packet_interval: 5ms

code:
  - {kind: none}
  - {kind: rlc, n: 5, k: 4, window: 40} # each repair covers the last 200 ms

channel: {kind: gilbert-elliott, erasure_rate: 3%, mean_burst: 5ms}

retransmission:
  - {kind: none}
  - kind: nack                          # or a protocol's own timers: srt, rist or webrtc
    rtt: [20ms, 40ms, 60ms, 80ms, 100ms, 130ms, 160ms, 190ms, 220ms, 260ms]
    request_loss: 0                     # the share of requests that are lost on the way back

receiver: {deadline: 200ms}

stop: {max_slots: 3e6, relative_error: 10%}
