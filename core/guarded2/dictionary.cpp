#include "core/guarded2/dictionary.hpp"

namespace lem::guarded2 {

void draw_shape(const Basis& basis, const Shape& shape, float* values) {
  Wave coefficients{};
  double energy = 0;
  for (std::size_t k = basis.band(); k < basis.size(); ++k) {
    coefficients[k] = shape[k];
    energy += coefficients[k] * coefficients[k];
  }
  Wave drawn{};
  basis.add(coefficients.data(), basis.band(), basis.size(), drawn);
  const double gain = energy == 0 ? 0 : std::sqrt(static_cast<double>(basis.size()) / energy);
  for (std::size_t i = 0; i < basis.size(); ++i) values[i] = static_cast<float>(drawn[i] * gain);
}

std::size_t Dictionary::add(const Shape& shape) {
  const std::size_t slot = next_;
  const std::size_t length = basis_->size();
  next_ = (next_ + 1) % capacity_;
  if (slot == size()) {
    shapes_.resize(shapes_.size() + length);
    values_.resize(values_.size() + length);
  }
  std::copy(shape.begin() + basis_->band(), shape.begin() + length, shapes_.data() + slot * length + basis_->band());
  draw_shape(*basis_, shape, &values_[slot * length]);
  return slot;
}

void Dictionary::save(Bytes& out) const {
  Bytes coded;
  RangeEncoder coder(coded);
  joint::Writing io{coder};
  for (std::size_t slot = 0; slot < size(); ++slot) {
    Shape shape{};
    std::copy_n(&shapes_[slot * basis_->size()], basis_->size(), shape.begin());
    code_shape(io, *basis_, shape);
  }
  coder.finish();
  put_varint(out, size());
  if (size() == capacity_) put_varint(out, next_);
  put_sized(out, coded);
}

void Dictionary::restore(ByteReader& in) {
  const std::size_t count = in.varint(capacity_, "a count of entries of");
  const std::size_t next = count == capacity_ ? in.varint(capacity_ - 1, "an oldest entry of") : count;
  RangeDecoder coder(in.sized());
  joint::Reading io{coder};
  while (size() < count) {
    Shape shape{};
    code_shape(io, *basis_, shape);
    add(shape);
  }
  next_ = next;
}

}  // namespace lem::guarded2
