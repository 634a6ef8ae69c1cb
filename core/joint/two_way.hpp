#pragma once

#include <cmath>
#include <concepts>
#include <string>

#include "core/entropy/bell.hpp"
#include "core/entropy/models.hpp"

// Version 2 states each syntax once, as a template over a direction. Each call of `Writing` sends its last argument and
// returns it; each call of `Reading` ignores that argument and returns what it reads. `Saving` and `Restoring` do the
// same for a snapshot, in place.
namespace lem::joint {

[[noreturn]] inline void refuse(std::string_view what) {
  throw Error(ErrorKind::corrupt, "a frame has an impossible " + std::string(what));
}

struct Writing {
  static constexpr bool reads = false;
  RangeEncoder& coder;

  bool bit(BitModel& model, bool value) {
    model.put(coder, value);
    return value;
  }
  std::uint64_t number(NumberModel& model, std::uint64_t value) {
    model.put(coder, value);
    return value;
  }
  std::int64_t bell(float size, std::int64_t value) {
    Bell(size).put(coder, value);
    return value;
  }
  std::uint64_t plain(unsigned bits, std::uint64_t value) {
    coder.put_bits(value, bits);
    return value;
  }
  /// A bit that is set in `odds` of `probability_one` cases.
  bool chance(std::uint32_t odds, bool value) {
    coder.put(value ? probability_one - odds : 0, value ? odds : probability_one - odds, probability_bits);
    return value;
  }
};

struct Reading {
  static constexpr bool reads = true;
  RangeDecoder& coder;

  bool bit(BitModel& model, bool /*value*/) { return model.get(coder); }
  std::uint64_t number(NumberModel& model, std::uint64_t /*value*/) { return model.get(coder); }
  std::int64_t bell(float size, std::int64_t /*value*/) { return Bell(size).get(coder); }
  std::uint64_t plain(unsigned bits, std::uint64_t /*value*/) { return coder.get_bits(bits); }
  bool chance(std::uint32_t odds, bool /*value*/) { return coder.get_bit(probability_one - odds); }
};

template <class T>
struct Limits {
  T least;
  T most;
  std::string_view what;

  [[nodiscard]] T check(std::int64_t value) const {
    if (value < static_cast<std::int64_t>(least) || value > static_cast<std::int64_t>(most)) refuse(what);
    return static_cast<T>(value);
  }
};

/// Codes a number within `limits` as its distance from the least.
template <class Direction, class T>
T code_within(Direction& io, NumberModel& model, Limits<T> limits, T value) {
  const auto above = static_cast<std::int64_t>(io.number(model, static_cast<std::uint64_t>(value - limits.least)));
  return limits.check(wrapping_add(static_cast<std::int64_t>(limits.least), above));
}

/// Codes a number that is not 0 by its sign and size.
template <class Direction>
std::int64_t code_not_zero(Direction& io, NumberModel& model, std::int64_t value) {
  const std::uint64_t folded = zigzag(value) - 1;
  const std::uint64_t size = io.number(model, folded >> 1U);
  return unzigzag((size << 1U | io.plain(1, folded & 1U)) + 1);
}

/// Calls `archive` on each element of a range, or has a part with a `visit` of its own do so.
template <class Archive, class Part>
void visit_within(Archive& archive, Part& part) {
  if constexpr (requires { part.begin(); }) {
    for (auto& element : part) archive(element);
  } else {
    part.visit(archive);
  }
}

class Saving {
 public:
  explicit Saving(Bytes& out) : out_(out) {}

  template <class... Parts>
  void operator()(Parts&&... parts) {
    (one(parts), ...);
  }
  template <class T>
  void within(T& value, Limits<T> /*limits*/) {
    put_varint(out_, zigzag(static_cast<std::int64_t>(value)));
  }
  /// A running mean of sizes, as `Bell` takes them.
  void size(float& value) { put_fixed(out_, value); }

 private:
  template <class Part>
  void one(Part& part) {
    if constexpr (std::floating_point<Part>) {
      put_fixed(out_, part);
    } else if constexpr (std::integral<Part>) {
      put_varint(out_, zigzag(static_cast<std::int64_t>(part)));
    } else if constexpr (requires { part.save(out_); }) {
      part.save(out_);
    } else {
      visit_within(*this, part);
    }
  }

  Bytes& out_;
};

class Restoring {
 public:
  explicit Restoring(ByteReader& in) : in_(in) {}

  template <class... Parts>
  void operator()(Parts&&... parts) {
    (one(parts), ...);
  }
  template <class T>
  void within(T& value, Limits<T> limits) {
    const std::int64_t read = unzigzag(in_.varint());
    if (read < static_cast<std::int64_t>(limits.least) || read > static_cast<std::int64_t>(limits.most))
      in_.fail("has an impossible " + std::string(limits.what));
    value = static_cast<T>(read);
  }
  void size(float& value) {
    value = in_.fixed<float>();
    if (!(value >= 0 && value <= 0x1p64F)) in_.fail("has an impossible expected size");
  }

 private:
  template <class Part>
  void one(Part& part) {
    if constexpr (std::floating_point<Part>) {
      part = in_.fixed<Part>();
    } else if constexpr (std::integral<Part>) {
      part = static_cast<Part>(unzigzag(in_.varint()));
    } else if constexpr (requires { part.restore(in_); }) {
      part.restore(in_);
    } else {
      visit_within(*this, part);
    }
  }

  ByteReader& in_;
};

/// Appends the snapshot of a part whose `visit` serves both directions.
template <class Part>
void save_part(const Part& part, Bytes& out) {
  Saving archive(out);
  archive(const_cast<Part&>(part));  // Saving only reads
}

template <class Part>
void restore_part(Part& part, ByteView state) {
  ByteReader in(state, "a snapshot");
  Restoring archive(in);
  archive(part);
  in.expect_end();
}

/// The size of a number, for running means.
[[nodiscard]] inline float size_of(std::int64_t value) {
  return std::abs(static_cast<float>(value));
}

}  // namespace lem::joint
