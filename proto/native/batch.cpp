#include <fmt/core.h>

#include "lem/error.hpp"
#include "proto/native/messages.hpp"

namespace lem::native {

Batch to_batch(const Rows& rows, std::size_t first, std::size_t count, std::uint64_t first_row) {
  Batch batch{.first_row = first_row};
  const auto copy = [&](auto& to, const auto& from) {
    if (!from.empty()) to.assign(from.data() + first, from.data() + first + count);
  };
  copy(batch.times, rows.times);
  copy(batch.status, rows.status);
  batch.values.reserve(count * rows.columns.size());
  for (std::size_t row = first; row < first + count; ++row) {
    for (const auto& column : rows.columns) batch.values.push_back(column[row]);
  }
  return batch;
}

void to_rows(const Batch& batch, const Schema& schema, Rows& rows) {
  const std::size_t width = schema.channels.size();
  if (batch.values.size() % width != 0) {
    throw Error(ErrorKind::corrupt,
                fmt::format("a batch of {} values is not whole rows of {} channels", batch.values.size(), width));
  }
  rows.reset(width);
  rows.times = batch.times;
  rows.status = batch.status;
  for (std::size_t channel = 0; channel < width; ++channel) {
    auto& column = rows.columns[channel];
    column.resize(batch.values.size() / width);
    for (std::size_t row = 0; row < column.size(); ++row) column[row] = batch.values[row * width + channel];
  }
  validate(rows, schema);
}

}  // namespace lem::native
