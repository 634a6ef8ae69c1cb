#include "client/formats/binary_sources.hpp"

#include <fmt/core.h>

#include "core/base/bytes.hpp"

namespace lem::formats {
namespace {

constexpr std::size_t buffer_bytes = std::size_t{1} << 16;
// Minutes of a device. More would put the progress far ahead of the rows.
constexpr std::size_t lem_buffer_bytes = 4096;
// A few bytes can stand for a whole frame of rows, so the reader gets no more at once than finish a frame or two.
constexpr std::size_t feed_bytes = 16;

}  // namespace

RawSource::RawSource(std::unique_ptr<Input> input, std::size_t value_bytes)
    : input_(std::move(input)), value_bytes_(value_bytes), buffer_(buffer_bytes, '\0') {}

bool RawSource::read(Rows& rows) {
  rows.reset(1);
  while (filled_ < value_bytes_) {
    const std::size_t count = input_->read(std::span(buffer_).subspan(filled_));
    if (count == 0 && filled_ == 0) return false;
    if (count == 0) {
      throw Error(ErrorKind::corrupt, fmt::format("ends {} bytes into a value of {}; it is cut short, or is not .f{}",
                                                  filled_, value_bytes_, 8 * value_bytes_));
    }
    filled_ += count;
  }
  ByteReader values(as_bytes(buffer_).first(filled_), "the file");
  std::vector<double>& column = rows.columns[0];
  column.resize(filled_ / value_bytes_);
  if (value_bytes_ == sizeof(double)) {
    std::memcpy(column.data(), values.take(column.size() * sizeof(double)).data(), column.size() * sizeof(double));
  } else {
    for (double& value : column) value = values.fixed<float>();
  }
  filled_ = values.remaining();
  std::memmove(buffer_.data(), values.rest().data(), filled_);
  return true;
}

LemSource::LemSource(std::unique_ptr<Input> input) : input_(std::move(input)), buffer_(lem_buffer_bytes, '\0') {
  while (reader_.layout() == nullptr) {
    if (!feed()) throw Error(ErrorKind::corrupt, "describes no channels");
  }
  schema_ = reader_.layout()->schema;
}

bool LemSource::read(Rows& rows) {
  while (decoded_.empty()) {
    if (!feed()) return false;
  }
  rows = std::move(decoded_.front());
  decoded_.pop_front();
  return true;
}

bool LemSource::feed() {
  if (damage_) std::rethrow_exception(damage_);
  if (unfed_.empty()) unfed_ = {buffer_.data(), input_->read(buffer_)};
  if (unfed_.empty()) {
    reader_.finish();
    return false;
  }
  const std::string_view piece = unfed_.substr(0, feed_bytes);
  unfed_.remove_prefix(piece.size());
  bytes_read_ += piece.size();
  try {
    reader_.feed(as_bytes(piece), [this](const Rows& rows) { decoded_.push_back(rows); });
  } catch (const Error&) {
    if (decoded_.empty()) throw;
    damage_ = std::current_exception();
  }
  return true;
}

}  // namespace lem::formats
