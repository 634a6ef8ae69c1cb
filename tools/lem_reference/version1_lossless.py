"""docs/formats/version-1.md, "`lossless`", with its fields in a snapshot."""
from .entropy import RangeDecoder, SymbolModel, load_models, symbol_models
from .errors import require
from .fields import Fields
from .lattices import STARTING_LATTICE, lattice_numbered
from .notation import u64
from .version1 import ErrorReader, Predictor, SpecialsReader

PREDICTED, CONSTANT, SPECIALS, LATTICE, WEIGHTS = range(5)


class LosslessBlocks:
    def __init__(self) -> None:
        self.lattice = STARTING_LATTICE
        self.was_constant = 0
        self.commands = symbol_models(2)
        self.move = SymbolModel()
        self.predictor = Predictor()
        self.error_reader = ErrorReader()
        self.specials_reader = SpecialsReader()

    def command(self, coder: RangeDecoder) -> int:
        return coder.symbol(self.commands[self.was_constant])

    def block(self, coder: RangeDecoder, n: int) -> list[float]:
        c = self.command(coder)
        if c != SPECIALS:
            return self.ordinary(coder, c, n)
        return self.specials_reader.with_specials(coder, n, lambda n: self.ordinary(coder, self.command(coder), n))

    def ordinary(self, coder: RangeDecoder, c: int, n: int) -> list[float]:
        if c == LATTICE:
            self.lattice = lattice_numbered(coder.plain(6))
            c = self.command(coder)
        if c == WEIGHTS:
            self.predictor.read_weights(coder)
            c = self.command(coder)
        require(c in (PREDICTED, CONSTANT), "a lossless block has a command out of place")
        self.was_constant = c
        if c == CONSTANT:
            x = self.resolve(self.predictor.last, coder.signed_number(self.move))
            self.predictor.follow(x, 0.0)
            return [x] * n
        limit = u64(4 * self.error_reader.jump_limit())
        return self.predictor.predict(self.error_reader.read_errors(coder, n), limit, self.resolve)

    def resolve(self, guess: float, e: int) -> float:
        return self.lattice.value(self.lattice.index(guess) + e)

    def load(self, part: Fields) -> None:
        lattice, self.was_constant = divmod(part.varint(), 2)
        self.lattice = lattice_numbered(lattice)
        load_models(part, *self.commands)
        self.predictor.load(part)
        self.error_reader.load(part)
        self.move.load(part)
        self.specials_reader.load(part)
