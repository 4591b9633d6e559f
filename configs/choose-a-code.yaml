# Which FEC scheme meets a deadline and a residual loss on this link, at the least overhead?
# Run it with: streamsim design choose-a-code.yaml
packet_interval: 20ms                   # the time from one source packet to the next
channel: {kind: gilbert-elliott, erasure_rate: 3%, mean_burst: 15ms}   # outages of 15 ms on average

goal:
  deadline: 200ms
  failure_rate: 1e-2                    # the share of packets still missing then

# If the receiver can ask for a packet again, add its round trip:
# retransmission: {kind: nack, rtt: 60ms}

# The candidates follow from the deadline. To choose them yourself, add:
# code:
#   - {kind: xor, srt: ["fec,cols:4,rows:3", "fec,cols:5,rows:2"]}
#   - {kind: reed-solomon, n: [14, 15, 16], k: 10}
