#pragma once

#include "common/nats/broker.hpp"
#include "common/nats/connection.hpp"

namespace lem::broker {

/// The JetStream API of nats-server 2.9 and later, over one connection.
class JetStream final : public Broker {
 public:
  explicit JetStream(std::unique_ptr<Connection> connection);

  std::optional<StoreFacts> facts() override;
  std::set<std::string> subjects(const std::string& filter) override;
  void create(const StoreSettings& settings) override;
  std::optional<Bytes> last(const std::string& subject) override;
  std::vector<Sequence> publish(std::span<const Outgoing> messages) override;
  std::unique_ptr<Reader> read(const std::string& subject, Sequence first, bool payloads) override;
  void listen(Milliseconds timeout) override { connection_->wait(Clock::now() + timeout); }

 private:
  Document call(std::string_view api, std::string_view body = "");
  std::optional<Bytes> get_last(const std::string& subject);

  std::unique_ptr<Connection> connection_;
  std::string store_;
  std::optional<StoreFacts> facts_;  ///< as last seen
  Inbox acknowledgements_;
  bool may_get_ = true;
};

}  // namespace lem::broker
