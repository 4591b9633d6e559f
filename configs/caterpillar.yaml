# A published value: this code loses 2.40% of its source symbols (see symbol_loss_rate).
# Run it with: streamsim run caterpillar.yaml
#
# Wunderlich et al., "Caterpillar RLNC", IEEE Access, 2017, Table 2: rate 2/3, an encoding
# window of 8 symbols, and a decoder that waits long enough. Their interval is ±2% of the value.
code: {kind: random, n: 3, k: 2, m: 3, systematic: true}
channel: {kind: gilbert-elliott, erasure_rate: 5%, mean_burst: 4}
receiver: {policy: earliest}
stop: {max_slots: 1e7}
