"""Independent erasures."""

from streamsim.channels.chain import Chain
from streamsim.channels.finite_state import FiniteStateChannel
from streamsim.numerals import Probability


class Iid(FiniteStateChannel):
    """Each symbol, or each packet, is erased with the same probability."""

    kind = "iid"
    names = ["independent erasures"]

    erasure_rate: Probability
    """The probability of an erasure."""

    def make_chain(self) -> Chain:
        # With one state, holding it for a slot changes nothing.
        granularity = "packet" if self.granularity == "packet" else "symbol"
        return Chain(((1.0,),), (self.erasure_rate,), granularity)
