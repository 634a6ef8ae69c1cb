"""docs/formats/lossless.md, "The section" and "Prefix codes": the bit string."""
from .notation import unzigzag

WORD_LENGTHS = (
    "3 3 3 3 3 3 4 4 5 5 6 6 7 7 8 9 9 10 11 11 11 11 11 11 11 11 11 11 11 11 11 11",
    "3 3 3 3 4 4 4 4 4 5 5 5 6 6 6 6 7  7  8  9  9  9 10 10 11 11 11 11 11 11 11 11",
    "2 2 3 4 4 4 5 5 6 6 7 7 7 7 8 8 8  8  9  9  9  9  9 10 10 10 10 11 11 11 11  5",
    "2 3 3 4 4 4 4 5 5 5 6 6 6 6 7 7 7  7  8  8  8  8  9  9  9  9  9  9  9 10 10  5",
)
LONGEST_WORD = 11


def _canonical_code(lengths: list[int]) -> list[tuple[int, int]]:
    """For each value of the next 11 bits, the symbol whose word they begin with, and the word's length."""
    code = [(0, 0)] * 2**LONGEST_WORD
    word = 0
    for length in range(1, LONGEST_WORD + 1):
        for symbol in range(32):
            if lengths[symbol] == length:
                as_read = int(f"{word:0{length}b}"[::-1], 2)  # The word's highest bit is the first that is read.
                for bits in range(as_read, len(code), 1 << length):
                    code[bits] = (symbol, length)
                word += 1
        word *= 2
    return code


CODES = [_canonical_code([int(length) for length in line.split()]) for line in WORD_LENGTHS]


class BitString:
    def __init__(self, string: bytes) -> None:
        self.string = string
        self.position = 0

    def _peek(self, k: int) -> int:
        byte, bit = divmod(self.position, 8)
        return (int.from_bytes(self.string[byte : byte + 9], "little") >> bit) % (1 << k)

    def raw(self, k: int) -> int:
        value = self._peek(k)
        self.position += k
        return value

    def prefixed(self, code: int, low: int) -> int:
        s, length = CODES[code][self._peek(LONGEST_WORD)]
        self.position += length
        if s < 31:
            return unzigzag((s << low) + self.raw(low))
        r = self.raw(6)
        return unzigzag((1 << r) + self.raw(r))
