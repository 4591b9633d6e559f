# streamsim wrote the files beside this one. Every later release must open them and resume.
code:
  - {kind: construction-a, n: 4, k: 2, tau: 2, label: "=A"}
  - {kind: random, n: 3, k: 2, m: 2, tau: 3, degree: 3, period: 2}
channel:
  - {kind: iid, erasure_rate: 0.2}
  - {kind: gilbert-elliott, erasure_rate: 0.2, mean_burst: 3}
  - {kind: adversarial, erasure_rate: 0.5}
  - {kind: pattern, received: [[1], [], [1, 2, 3]]}
stop: {max_slots: 300}
