"""docs/formats.md, "What a decoder refuses"."""
from typing import Literal

Error = Literal["foreign", "unsupported", "too_large", "corrupt"]


class Refusal(Exception):
    """The input is not a stream that this decoder may read."""

    def __init__(self, cause: str, error: Error = "corrupt") -> None:
        super().__init__(f"{error}: {cause}")
        self.offset: int | None = None  # Of the record, in its file.

    def __str__(self) -> str:
        return super().__str__() + ("" if self.offset is None else f" (at byte {self.offset})")


def require(condition: bool, cause: str, error: Error = "corrupt") -> None:
    if not condition:
        raise Refusal(cause, error)


def within(value: int, low: int, high: int, name: str) -> int:
    """Gives `value` back if it is from `low` to `high`, both included."""
    if not low <= value <= high:
        raise Refusal(f"{name} is {value}, outside {low} to {high}")
    return value
