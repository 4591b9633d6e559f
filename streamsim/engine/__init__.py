"""The encoder, the channel, the receiver and the scorer, as SimPy processes over kernels."""
