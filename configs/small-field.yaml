# An iDOS code in GF(2^4) beside Construction A in GF(2^49), simulated and predicted.
# Run it with: streamsim run small-field.yaml
code:
  - {label: Construction A in GF(2⁴⁹), kind: construction-a, n: 4, k: 2, tau: 2}
  - {label: small-field code in GF(2⁴), kind: small-field, n: 4, k: 2, m: 1, tau: 2}

channel: {kind: iid, erasure_rate: [0.3%, 1%, 2%, 5%, 10%, 20%, 30%]}

# Both codes decode every acceptable window by a delay of 2. Longer windows tell them apart.
receiver: {deadline: [2, 4], horizon: 16}

stop: {max_slots: 1e7, relative_error: 5%}

predict: {relative_error: 0.1}
