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
  std::deque<broker::Incoming> messages;

  void check() const {
    if (down) throw Error(ErrorKind::io, "the broker is down");
  }

  void add(const std::string& subject, const Bytes& payload) {
    messages.push_back({subject, payload, ++last_sequence, std::chrono::system_clock::now()});
  }
};

class MemoryBroker final : public broker::Broker {
 public:
  explicit MemoryBroker(MemoryStore& store) : store_(store) { store.check(); }

  std::optional<broker::StoreFacts> facts() override {
    store_.check();
    if (!store_.exists) return std::nullopt;
    return broker::StoreFacts{.last_sequence = store_.last_sequence, .max_message = store_.max_message};
  }

  void create(const broker::StoreSettings& /*settings*/) override { store_.exists = true; }

  std::optional<broker::Incoming> last(const std::string& subject) override {
    std::optional<broker::Incoming> found;
    for (const broker::Incoming& message : store_.messages) {
      if (glob_matches(subject, message.subject)) found = message;
    }
    return found;
  }

  void publish(std::span<const broker::Outgoing> messages, const std::function<bool()>& /*give_up*/) override {
    store_.check();
    for (const broker::Outgoing& message : messages) store_.add(message.subject, message.payload);
    if (std::exchange(store_.loses_next_acknowledgement, false)) throw Error(ErrorKind::io, "no acknowledgement");
  }

  std::unique_ptr<broker::Reader> read(const std::string& subject, std::uint64_t first, bool /*payloads*/) override {
    return std::make_unique<Reader>(store_, subject, first);
  }

 private:
  class Reader final : public broker::Reader {
   public:
    Reader(MemoryStore& store, std::string subject, std::uint64_t first)
        : store_(store), subject_(std::move(subject)), next_(first) {}

    std::optional<broker::Incoming> next(broker::Milliseconds /*timeout*/) override {
      store_.check();
      const broker::Incoming* message = peek();
      if (message == nullptr) return std::nullopt;
      next_ = message->sequence + 1;
      return *message;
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
  };

  MemoryStore& store_;
};

}  // namespace lem::server
