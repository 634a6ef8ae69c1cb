#include "client/cli/reception.hpp"

#include <fmt/core.h>

#include "client/cli/command.hpp"

namespace lem::cli {
namespace {

/// Keeps the first `count` rows of `delivery`.
void trim(Delivery& delivery, std::size_t count) {
  Rows rows;
  rows.append(delivery.rows, 0, count);
  delivery.rows = std::move(rows);
  delivery.whole = false;
  for (RowSpan& span : delivery.kept) {
    span.count = std::min(span.count, count);
    count -= span.count;
  }
  std::erase_if(delivery.kept, [](RowSpan span) { return span.count == 0; });
}

}  // namespace

std::optional<Delivery> Reception::next(std::chrono::milliseconds timeout) {
  auto delivery = subscriber.next(timeout);
  if (!delivery) return delivery;
  if (delivery->rows.size() > left_) trim(*delivery, left_);
  left_ -= delivery->rows.size();
  if (counts_) traffic_.add(*delivery, std::chrono::system_clock::now());
  if (delivery->lost_rows != 0)
    notice(fmt::format("gap in {}: {} rows are missing", quote(delivery->stream), delivery->lost_rows));
  return delivery;
}

void Reception::report() {
  if (counts_) notice(traffic_.summary(subscriber.bytes_received()));
}

}  // namespace lem::cli
