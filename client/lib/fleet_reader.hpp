#pragma once

#include "common/nats/broker.hpp"

namespace lem::client {

/// Reads several of a broker's filters as one, in the broker's order, and keeps its place from one connection to the
/// next. Each filter has a consumer of its own, since a server grants them one by one.
class FleetReader {
 public:
  /// `filters` must not overlap.
  FleetReader(const std::vector<std::string>& filters, bool payloads);

  /// May return nothing before `timeout`.
  std::optional<broker::Incoming> next(broker::Broker& broker, broker::Milliseconds timeout);
  [[nodiscard]] bool caught_up() const;
  /// Past the latest message that it has given out.
  [[nodiscard]] broker::Sequence position() const;

  void go_to(broker::Sequence sequence);
  /// Steps back to `sequence`, if it is further.
  void go_no_further_than(broker::Sequence sequence);
  /// Must come before the broker's end.
  void close();

 private:
  struct Lane {
    std::string filter;
    broker::Sequence next = 1;
    std::unique_ptr<broker::Reader> reader;
    std::optional<broker::Incoming> head;
  };

  std::vector<Lane> lanes_;
  bool payloads_;
};

/// Reads from `first` up to `end`, and likewise keeps its place.
class BoundedReader {
 public:
  BoundedReader(const std::vector<std::string>& filters, broker::Sequence first, broker::Sequence end, bool payloads)
      : reader_(filters, payloads), end_(end) {
    reader_.go_to(first);
  }

  std::optional<broker::Incoming> next(broker::Broker& broker, broker::Milliseconds timeout);
  [[nodiscard]] bool done() const { return reader_.caught_up() || reader_.position() >= end_; }
  void close() { reader_.close(); }

 private:
  FleetReader reader_;
  broker::Sequence end_;
};

}  // namespace lem::client
