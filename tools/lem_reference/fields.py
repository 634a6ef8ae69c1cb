"""docs/formats.md, "Types"."""
from .errors import Refusal, require, within
from .notation import double_of, float32_of, unzigzag


class Fields:
    """Reads one field after another from a string of bytes. `name` says in a refusal what the string is."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data = data
        self.name = name
        self.position = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise Refusal(f"{self.name} is cut off")
        self.position += count
        return self.data[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(self.left)

    def require_end(self) -> None:
        require(self.left == 0, f"bytes are left over in {self.name}")

    def u8(self) -> int:
        return self.take(1)[0]

    def u16(self) -> int:
        return int.from_bytes(self.take(2), "little")

    def f32(self) -> float:
        return float32_of(int.from_bytes(self.take(4), "little"))

    def f64(self) -> float:
        return double_of(int.from_bytes(self.take(8), "little"))

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.u8()
            value += (byte % 128) << shift
            if byte < 128 and value < 2**64:
                return value
        raise Refusal(f"a varint in {self.name} is too long")

    def signed(self) -> int:
        return unzigzag(self.varint())

    def sized(self) -> bytes:
        return self.take(self.varint())

    def varint_within(self, low: int, high: int, name: str) -> int:
        return within(self.varint(), low, high, name)

    def signed_within(self, low: int, high: int, name: str) -> int:
        return within(self.signed(), low, high, name)
