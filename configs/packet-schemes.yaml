# What five kinds of packet FEC leave missing on one bursty link, in packets and milliseconds.
# Run it with: streamsim run packet-schemes.yaml
packet_interval: 20ms                   # from one source packet to the next

code:
  - {kind: none}
  - {kind: red, distances: [1, 2]}      # each packet carries copies of the two before it
  - {kind: xor, columns: 5}             # one parity after every 5 packets
  - {kind: xor, srt: "fec,cols:10,rows:5,layout:staircase,arq:never"}
  - {kind: reed-solomon, n: 13, k: 10}  # kcptun's --datashard 10 --parityshard 3
  - {kind: rlc, n: 5, k: 4, window: 20} # RFC 8681

# The link is down for 3% of the time, in outages of 30 ms on average.
channel: {kind: gilbert-elliott, erasure_rate: 3%, mean_burst: 30ms}

receiver: {deadline: 150ms}             # rounded down to whole packets: 140 ms

stop: {max_slots: 1e6}                  # source packets for each scheme
