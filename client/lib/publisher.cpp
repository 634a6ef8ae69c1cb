#include <cmath>
#include <random>

#include "client/lib/publish_transport.hpp"
#include "common/net/address.hpp"
#include "proto/native/stream_name.hpp"

namespace lem {

Publisher::Publisher(PublisherOptions options) : schema_(options.schema) {
  validate(schema_);
  native::check_stream_name(options.stream);
  if (!std::isfinite(options.rate) || options.rate < 0) throw Error(ErrorKind::invalid, "the rate must be 0 or more");
  std::random_device random;
  native::Publish publish{options.stream, schema_, options.rate,
                          native::SourceId{std::uniform_int_distribution<std::uint64_t>(1)(random)}};
  const bool udp = net::parse_address(options.connect.address).scheme == net::Scheme::udp;
  transport_ = (udp ? client::publish_over_udp : client::publish_over_tcp)(std::move(options), std::move(publish));
}

Publisher::Publisher(Publisher&&) noexcept = default;
Publisher& Publisher::operator=(Publisher&&) noexcept = default;
Publisher::~Publisher() = default;

void Publisher::publish(const Rows& rows) {
  if (finished_) throw Error(ErrorKind::invalid, "the publisher has finished, and takes no more rows");
  validate(rows, schema_);
  if (!rows.empty()) transport_->publish(rows);
}

void Publisher::finish() {
  finished_ = true;
  transport_->finish();
}

std::uint64_t Publisher::published_rows() const {
  return transport_->published_rows();
}

std::uint64_t Publisher::acknowledged_rows() const {
  return transport_->acknowledged_rows();
}

std::uint64_t Publisher::bytes_sent() const {
  return transport_->bytes_sent();
}

}  // namespace lem
