#pragma once

#include <deque>
#include <utility>

#include "common/nats/broker.hpp"
#include "common/text/pattern.hpp"

namespace lem::server {

/// What a JetStream stream holds, and how it is to misbehave.
struct MemoryStore {
  bool exists = false;
  bool down = false;
  bool loses_next_acknowledgement = false;
  std::size_t max_message = 1U << 20U;
  std::uint64_t last_sequence = 0;
  Timestamp created{};
  std::optional<Timestamp> now;  ///< its clock, if that is not the real one
  std::deque<broker::Incoming> messages;
  std::size_t bytes_read = 0;
  std::set<std::string> filters;  ///< that it has been read by

  void check() const {
    if (down) throw Error(ErrorKind::io, "the broker is down");
  }

  broker::Sequence add(const std::string& subject, const Bytes& payload) {
    messages.push_back({subject, payload, ++last_sequence, now.value_or(std::chrono::system_clock::now())});
    return last_sequence;
  }

  void make_anew() {
    messages.clear();
    last_sequence = 0;
    created = std::chrono::system_clock::now();
  }
};

class MemoryBroker final : public broker::Broker {
 public:
  explicit MemoryBroker(MemoryStore& store) : store_(store) { store.check(); }

  std::optional<broker::StoreFacts> facts() override {
    store_.check();
    if (!store_.exists) return std::nullopt;
    const broker::Sequence first = store_.messages.empty() ? store_.last_sequence + 1 : store_.messages[0].sequence;
    return broker::StoreFacts{.created = store_.created,
                              .first_sequence = first,
                              .last_sequence = store_.last_sequence,
                              .deleted = store_.last_sequence + 1 - first - store_.messages.size(),
                              .max_message = store_.max_message};
  }

  std::set<std::string> subjects(const std::string& filter) override {
    std::set<std::string> found;
    for (const broker::Incoming& message : store_.messages) {
      if (glob_matches(filter, message.subject)) found.insert(message.subject);
    }
    return found;
  }

  void create(const broker::StoreSettings& /*settings*/) override { store_.exists = true; }

  std::optional<Bytes> last(const std::string& subject) override {
    std::optional<Bytes> found;
    for (const broker::Incoming& message : store_.messages) {
      if (glob_matches(subject, message.subject)) found = message.payload;
    }
    return found;
  }

  std::vector<broker::Sequence> publish(std::span<const broker::Outgoing> messages) override {
    store_.check();
    std::vector<broker::Sequence> sequences;
    for (const broker::Outgoing& message : messages) sequences.push_back(store_.add(message.subject, message.payload));
    if (std::exchange(store_.loses_next_acknowledgement, false)) throw Error(ErrorKind::io, "no acknowledgement");
    return sequences;
  }

  void listen(broker::Milliseconds /*timeout*/) override { store_.check(); }

  std::unique_ptr<broker::Reader> read(const std::string& subject, std::uint64_t first, bool payloads) override {
    store_.filters.insert(subject);
    return std::make_unique<Reader>(store_, subject, first, payloads);
  }

 private:
  class Reader final : public broker::Reader {
   public:
    Reader(MemoryStore& store, std::string subject, std::uint64_t first, bool payloads)
        : store_(store), subject_(std::move(subject)), next_(first), payloads_(payloads) {}

    std::optional<broker::Incoming> next(broker::Milliseconds /*timeout*/) override {
      store_.check();
      const broker::Incoming* message = peek();
      if (message == nullptr) return std::nullopt;
      next_ = message->sequence + 1;
      broker::Incoming copy = *message;
      if (!payloads_) copy.payload.clear();
      store_.bytes_read += copy.payload.size();
      return copy;
    }

    [[nodiscard]] bool caught_up() const override { return peek() == nullptr; }

   private:
    [[nodiscard]] const broker::Incoming* peek() const {
      for (const broker::Incoming& message : store_.messages) {
        if (message.sequence >= next_ && glob_matches(subject_, message.subject)) return &message;
      }
      return nullptr;
    }

    MemoryStore& store_;
    std::string subject_;
    std::uint64_t next_;
    bool payloads_;
  };

  MemoryStore& store_;
};

}  // namespace lem::server
