#pragma once

#include "common/nats/broker.hpp"
#include "common/nats/connection.hpp"

namespace lem::broker {

/// Reads through a JetStream pull consumer that is ours alone and holds nothing of worth. It asks for as many bytes at
/// a time as the link carries in a few seconds, so neither a thin link nor a busy caller makes the server drop us.
class Consumer final : public Reader {
 public:
  /// Without `first`, it starts at the last message that matches. `store` is as the caller last saw it.
  Consumer(Connection& connection, const std::optional<StoreFacts>& store, std::string filter,
           std::optional<Sequence> first, bool payloads);
  Consumer(const Consumer&) = delete;
  Consumer& operator=(const Consumer&) = delete;
  ~Consumer() override { remove(name_); }

  std::optional<Incoming> next(Milliseconds timeout) override;
  [[nodiscard]] bool caught_up() const override { return caught_up_; }

 private:
  /// A request for messages that the server has not finished with.
  struct Pull {
    std::string subject;
    std::size_t bytes_left = 0;
    std::uint64_t messages_left = 0;
  };

  void open();
  void remove(const std::string& name);
  [[nodiscard]] bool store_has_changed();
  void pull();
  Incoming accept(Message message);
  void heed(const Message& status);
  void pull_is_full();

  Connection& connection_;
  std::optional<StoreFacts> store_;
  std::string filter_;
  std::optional<Sequence> first_;  ///< that has not been given out
  bool payloads_;
  std::string name_;
  std::optional<Inbox> inbox_;
  std::uint64_t received_ = 0;
  std::uint64_t max_batch_ = 0;
  bool caught_up_ = false;
  bool miscounts_ = false;  ///< the server says that messages are pending, but sends none
  std::optional<Pull> pull_;
  Instant opened_;
  Instant asked_;
  std::size_t window_;
  Patience patience_;
};

}  // namespace lem::broker
