"""docs/formats/guarded.md: the routines that turn a drawn or predicted piece into values, once it has been read."""
from collections.abc import Callable

from .basis import circle, dot, plus_multiple, shapes, times
from .guarded_reading import Sent, Source
from .guarded_state import Dictionary, GuardedMember, Line, Mode
from .notation import MAX, clamp, rounded
from .scale import other_form, power_for, rung
from .swing import tame


class PieceMaker:
    """Makes n values of one member, and brings the rest of its state up to date."""

    def __init__(self, member: GuardedMember, n: int, sent: Sent, dictionary: Dictionary) -> None:
        self.member = member
        self.n = n
        self.sent = sent
        self.dictionary = dictionary
        self.piece_size = member.channel.piece_size
        self.shape = shapes(self.piece_size, dictionary.band)
        self.scale = member.scale_value  # S
        self.own: list[float] = []

    def make(self) -> list[float]:
        self.member.own_noise = self.member.noise = [0.0] * self.piece_size
        if self.member.mode == Mode.PREDICTED:
            self.predict_own()
        else:
            self.draw_own()
            self.draw_noise()
        out = self.make_values()
        self.end_piece()
        return out

    def _predict_swing(self, choose: Callable[[int, float], float]) -> None:
        member = self.member
        member.swing.predict_swing(self.scale, member.earlier[-member.hint].hints if member.hint else [], choose)

    def draw_own(self) -> None:
        """Section "Drawing"."""
        member, sent = self.member, self.sent
        q = self.scale * rung(4 * member.swing_step)
        self._predict_swing(lambda k, prediction: prediction + sent.swing[k] * q)
        self.own = [member.swing.level] * self.piece_size
        for k, coef in enumerate(member.swing.coef):
            self.own = plus_multiple(self.own, coef, self.shape[k])
        for k, detail in sent.detail.items():
            self.own = plus_multiple(self.own, detail * (self.scale * rung(4 * member.detail_step)), self.shape[k])
        for line, nudge in zip(member.lines_in_use(), sent.nudges):
            self._draw_line(line, nudge)
        self._remember_steps()

    def _draw_line(self, line: Line, nudge: tuple[int, int]) -> None:
        q = self.scale * rung(4 * line.line_step)
        a, b = line.amplitude = (line.amplitude[0] + nudge[0] * q, line.amplitude[1] + nudge[1] * q)
        one_row = circle(line.frequency / 2**18)
        c, s = 1.0, 0.0
        for i in range(self.piece_size):
            self.own[i] = (self.own[i] + a * c) + b * -s
            c, s = times((c, s), one_row)

    def _remember_steps(self) -> None:
        member, n = self.member, self.n
        member.step[:n] = [now - before for now, before in zip(self.own[:n], [member.last] + self.own)]
        total = 0.0
        for i in range(n - 8, n):
            total += member.step[i]
        member.drift = total / 8

    def draw_noise(self) -> None:
        member, source = self.member, self.sent.source
        if source == Source.NONE:
            return
        if source != Source.BORROWED:
            member.own_noise = member.noise = self._noise_of_entry()
        f = member.factor * member.leader_share / 8
        if f != 0:
            member.noise = plus_multiple(member.noise, f, member.earlier[-member.leader].noise)
        if member.hint != 0 and member.hint_share != 0:
            hint = member.earlier[-member.hint]
            f = self.scale / hint.scale_value * member.hint_share / 8
            member.noise = plus_multiple(member.noise, f, hint.own_noise)

    def _noise_of_entry(self) -> list[float]:
        member, sent = self.member, self.sent
        amount = self.scale * rung(2 * (member.noise_size + sent.boost))
        entry = self.dictionary.entries[sent.slot]
        if sent.source != Source.FRESH:
            if member.dice >> 31 == 1:
                amount = -amount
            if (member.dice >> 30) % 2 == 1:
                entry = entry[::-1]
        return [amount * x for x in entry]

    def predict_own(self) -> None:
        """Section "Predicted pieces"."""
        member, own = self.member, self.own
        q = self.scale * (1 - 2.0**-10) * (16 - member.fineness) / 8

        def resolve(i: int, predicted: float) -> float:
            taken = predicted + self.sent.error[i] * q
            own.append((member.last if i == 0 else own[i - 1]) + taken)
            return taken

        member.forecast(self.n, resolve)
        for i in range(self.n, self.piece_size):
            own.append(own[i - 1] + (member.drift if member.sloped else 0.0))

    def make_values(self) -> list[float]:
        """Section "Values"."""
        member, sent, limits = self.member, self.sent, self.member.channel.range
        member.signal = self._signal()
        low, high = self._window()
        power = power_for(self.scale)
        out = []
        for i in range(self.n):
            v = member.signal[i] + member.noise[i]
            if i in sent.patches:
                v += sent.patches[i] * (self.scale * 1.5)
            if i in sent.turn_changes:
                member.turns += sent.turn_changes[i]
            if limits is not None:
                width = limits.width
                v -= width * rounded((v - (low + width / 2)) * (1 / width))
                v += member.turns * width
            v = rounded(v * power) / power
            if not member.unheld:
                v = clamp(v, low, high)
            out.append(sent.specials.get(i, v))
        return out

    def _signal(self) -> list[float]:
        member = self.member
        if member.factor == 0:
            signal = list(self.own)
        else:
            signal = plus_multiple(self.own, member.factor, member.earlier[-member.leader].signal)
        for row, jump in self.sent.jumps.items():
            for i in range(row, self.piece_size):
                signal[i] += jump * (self.scale / 4)
        return signal

    def _window(self) -> tuple[float, float]:
        limits = self.member.channel.range
        if limits is None:
            return 0.0, MAX
        return other_form(limits) if self.member.window else limits

    def end_piece(self) -> None:
        member = self.member
        member.last = tame(self.own[self.n - 1])
        if 4 * self.n < 3 * self.piece_size:
            member.swing.follow(member.last, member.drift if member.sloped else 0.0)
            member.hints = [0.0] * self.dictionary.band
        else:
            self._teach_swing_predictor()
        self._absorb_jumps_and_turns()
        member.turn_lines(self.n)
        member.dice = (member.dice * 1664525 + 1013904223) % 2**32

    def _teach_swing_predictor(self) -> None:
        member = self.member
        if member.mode == Mode.PREDICTED:
            v = [own - member.swing.level for own in self.own]
            self._predict_swing(lambda k, prediction: dot(v, self.shape[k]))
        member.hints = member.swing.pass_swing(rung(4 * member.swing_step), member.started_with_leader)
        if self.n < self.piece_size and member.sloped:
            member.swing.level += tame(member.drift * (self.n - self.piece_size))

    def _absorb_jumps_and_turns(self) -> None:
        member, limits = self.member, self.member.channel.range
        moved = 0.0
        for jump in self.sent.jumps.values():
            moved += jump * (self.scale / 4)
        if limits is not None:
            moved -= limits.width * rounded((member.last + moved) / limits.width)
        member.last += tame(moved)
        member.swing.level += tame(moved)
