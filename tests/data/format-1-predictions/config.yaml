# Release 0.2.0 wrote the files beside this one. Every later release must open them and resume.
packet_interval: 20ms
code:
  - {kind: none}
  - {kind: reed-solomon, n: 6, k: 4, label: "=RS"}
  - {kind: xor, columns: 3, rows: 2}
  - {kind: rlc, n: 3, k: 2, window: 4}
  - {kind: red, distances: [2]}
channel:
  - {kind: iid, erasure_rate: 10%}
  - {kind: gilbert-elliott, erasure_rate: 10%, mean_burst: 2}
receiver: {deadline: 150ms}
stop: {max_slots: 300}
predict: {relative_error: 0.3}
