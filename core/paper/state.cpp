#include "core/paper/state.hpp"

#include <algorithm>
#include <limits>

#include "core/profile/similarity.hpp"

namespace lem::paper {

void put_values(Bytes& out, std::span<const double> values) {
  put_bytes(out, {reinterpret_cast<const std::uint8_t*>(values.data()), values.size_bytes()});
}

void read_values(ByteReader& in, std::span<double> values) {
  if (!values.empty()) std::memcpy(values.data(), in.take(values.size_bytes()).data(), values.size_bytes());
}

void Dictionary::add(std::span<const double> entry) {
  if (!full()) {
    const std::size_t needed = ++size_ * entry_size_;
    if (needed > values_.capacity()) values_.reserve(std::min(2 * size_ - 1, slots_) * entry_size_);
    values_.resize(needed);
  }
  double* const slot = &values_[next_ * entry_size_];
  *slot = std::numeric_limits<double>::quiet_NaN();
  std::ranges::copy(entry, slot);
  next_ = (next_ + 1) % slots_;
}

void Dictionary::save(Bytes& out) const {
  put_varint(out, size_);
  if (full()) put_varint(out, next_);
  for (std::size_t slot = 0; slot < size_; ++slot) put_values(out, (*this)[slot].first(usable(slot) ? entry_size_ : 1));
}

void Dictionary::restore(ByteReader& in) {
  const std::size_t count = in.varint(slots_, "an entry count of");
  const std::size_t next = count == slots_ ? in.varint(slots_ - 1, "next slot") : count;
  std::vector<double> entry(entry_size_);
  while (size_ < count) {
    entry.front() = in.fixed<double>();
    if (std::isnan(entry.front())) {
      add({});
      continue;
    }
    read_values(in, std::span(entry).subspan(1));
    if (!all_finite(entry)) in.fail("has an entry that is not finite");
    add(entry);
  }
  next_ = next;
}

State::State(const CodecSettings& codec, std::size_t count_limit)
    : settings(codec),
      max_count(count_limit),
      dictionary(codec.dictionary_size, codec.block_size - (standard() ? 0 : 1)) {}

void State::save(Bytes& out) const {
  if (standard()) put_varint(out, shuffles);
  if (single()) put_varint(out, run);
  dictionary.save(out);
}

void State::restore(ByteView bytes) {
  ByteReader in(bytes, "a channel's snapshot");
  if (standard()) shuffles = in.varint();
  if (single()) run = in.varint(max_count - 1, "an open run of");
  dictionary.restore(in);
  if (run > 0 && !dictionary.usable(0)) in.fail("has an open run without an entry");
  in.expect_end();
}

}  // namespace lem::paper
