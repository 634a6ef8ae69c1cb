"""docs/formats/guarded.md: a group's sections and snapshots, its band, and exact pieces.

The state is in guarded_state. A drawn or predicted piece is read by guarded_reading, and made by guarded_values.
"""
import math

from .entropy import RangeDecoder
from .errors import within
from .fields import Fields
from .guarded_reading import PieceReader
from .guarded_state import MAX_BAND, Dictionary, GroupModels, GuardedMember, Mode
from .guarded_values import PieceMaker
from .layout import Channel
from .lossless import LosslessPiece
from .swing import tame
from .version2 import piece_lengths


class GuardedCodec:
    def __init__(self, channels: list[Channel]) -> None:
        self.channel = channels[0]  # All members have its B and D.
        self.dictionary = Dictionary(self.channel, band=min(3, self.channel.piece_size))
        self.models = GroupModels()
        self.members: list[GuardedMember] = []
        for channel in channels:
            self.members.append(GuardedMember(channel, self.members, self.dictionary.band))

    def decode(self, section: bytes, count: int) -> list[list[float]]:
        coder = RangeDecoder(section)
        output: list[list[float]] = [[] for _ in self.members]
        for n in piece_lengths(self.channel, count):
            if coder.bit(self.models.band_changed):
                self.set_band(coder.plain(4))
            for member, values in zip(self.members, output):
                values += self.guarded_piece(member, n, coder)
            for member in self.members:
                member.advance_steps(n)
        return output

    def set_band(self, band: int) -> None:
        """Section "The band"."""
        within(band, 1, min(MAX_BAND, self.channel.piece_size), "the band")
        if band != self.dictionary.band:
            self.dictionary = Dictionary(self.channel, band)
            for member in self.members:
                member.change_band(band)

    def guarded_piece(self, member: GuardedMember, n: int, coder: RangeDecoder) -> list[float]:
        """Section "A piece"."""
        reader = PieceReader(member, n, coder, self.models, self.dictionary)
        if reader.read_mode() == Mode.EXACT:
            return self.exact_piece(member, n, coder)
        return PieceMaker(member, n, reader.read(), self.dictionary).make()

    def exact_piece(self, member: GuardedMember, n: int, coder: RangeDecoder) -> list[float]:
        """Section "Exact pieces"."""
        if member.leader != 0 and coder.bit(self.models.leaves_leader):
            member.leader = member.gain = 0
        inner = member.inner_member()
        out = LosslessPiece(inner, n, coder, bit_string=None).decode()
        inner.advance_steps(n)

        member.signal = []
        for i in range(self.channel.piece_size):
            shared = 0.0 if member.leader == 0 else member.factor * member.earlier[-member.leader].signal[i]
            if i < n and math.isfinite(out[i]):
                member.last = tame(out[i] - shared)
                member.signal.append(out[i])
            else:
                member.signal.append(member.last + shared)
        member.own_noise = member.noise = [0.0] * self.channel.piece_size
        member.hints = [0.0] * self.dictionary.band
        member.stand_still(n)
        member.swing.follow(member.last, 0.0)
        member.turn_lines(n)
        return out

    def load(self, part: Fields) -> None:
        """Section "Snapshot"."""
        self.set_band(part.signed())
        self.dictionary.load(part)
        self.models.load(part)
        for member in self.members:
            member.load(part, len(self.dictionary.entries))
