"""What streamsim refuses at once. docs/configs.md lists each limit."""

CONFIG_BYTES = 4 * 2**20
CONFIG_VALUES = 1_000_000  # after aliases are expanded
CONFIG_DEPTH = 20
POINTS = 10_000

N = 256
MEMORY = 255
BAND = 4096  # (m + 1)k, the columns of the generator
TAU = 4096
HORIZON = 100_000
PERIOD = 1024
DEGREE = 262_144
SUBFIELD_DEGREE = 1024  # for the rate-optimal code
GENERATOR_WORDS = 2**24  # 128 MiB of 64-bit words
XOR_PACKETS = 2048  # columns × rows
WINDOW = 1024
MARKOV_STATES = 32
INTERLEAVE = 1000
INTERLEAVED_PACKETS = 32_768  # k × interleave
LATE_PACKETS = 20_000  # source packets within the jitter, since their cost is quadratic
MOVES = 1000  # of a link in time, on average in a slot
REQUESTS = 10_000  # for one packet
FRAME_PACKETS = 16_384
FRAME_WINDOW = 65_000  # the packets of m + 1 frames, with their repairs
TIMED_SLOTS = 2**28  # in one stream, so that its ticks fit in 62 bits
SLOTS = 10**15
BATCH = 2**20
TIMELINE_SLOTS = 100_000
WORKERS = 1024

WINDOWS = 10**10  # for a proof in a field
DOMINANCE_WINDOWS = 10**7  # for a proof by dominant permutations
PATTERNS = 10**6  # for a proof on the sliding-window channel
SAMPLE = 10**7
SUBMATRICES = 10**6

GZIP_RATIO = 100
GZIP_BYTES = 64 * 2**20  # up to which any ratio will do
TRACE_BYTES = 2**30  # of text, after decompression
TRACE_PACKETS = 200_000_000
