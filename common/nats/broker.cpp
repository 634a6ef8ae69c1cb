#include "common/nats/broker.hpp"

#include <fmt/core.h>
#include <nats/nats.h>

#include <algorithm>
#include <utility>

#include "common/net/address.hpp"
#include "core/base/mutex.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::broker {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr Milliseconds request_time = 5s;
constexpr std::size_t max_servers = 64;

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

/// Receives a pointer from libnats, and owns it from then on.
template <class T>
class Out {
 public:
  explicit Out(Owned<T>& owner) : owner_(owner) {}
  Out(const Out&) = delete;
  Out& operator=(const Out&) = delete;
  ~Out() { owner_.reset(pointer_); }

  operator T**() { return &pointer_; }

 private:
  Owned<T>& owner_;
  T* pointer_ = nullptr;
};

void check(natsStatus status, std::string_view action) {
  if (status == NATS_OK) return;
  natsStatus last = NATS_OK;
  const char* detail = nats_GetLastError(&last);
  std::string text = last == status && detail != nullptr ? detail : natsStatus_GetText(status);
  if (const std::size_t end = text.find("): "); text.starts_with('(') && end != std::string::npos)
    text.erase(0, end + 3);
  const bool hopeless = status == NATS_CONNECTION_AUTH_FAILED || status == NATS_NOT_PERMITTED ||
                        status == NATS_INVALID_ARG || status == NATS_SECURE_CONNECTION_WANTED ||
                        (status == NATS_SSL_ERROR && action != "publish");
  throw Error(hopeless ? ErrorKind::refused : ErrorKind::io, fmt::format("cannot {}: {}", action, printable(text)));
}

Incoming to_incoming(const natsMsg* message) {
  const auto* data = reinterpret_cast<const std::uint8_t*>(natsMsg_GetData(message));
  return {natsMsg_GetSubject(message), Bytes(data, data + natsMsg_GetDataLength(message))};
}

class NatsReader final : public Reader {
 public:
  NatsReader(jsCtx* context, const std::string& store, const std::string& subject, std::uint64_t first, bool payloads) {
    jsSubOptions options;
    jsSubOptions_Init(&options);
    options.Stream = store.c_str();
    // The consumer is ours alone and holds nothing of worth: after any trouble, a new one starts where this one was.
    jsConsumerConfig& config = options.Config;
    config.DeliverPolicy = js_DeliverByStartSequence;
    config.OptStartSeq = std::max<std::uint64_t>(first, 1);
    config.AckPolicy = js_AckNone;
    config.MaxDeliver = 1;
    config.FlowControl = true;
    config.Heartbeat = std::chrono::nanoseconds(5s).count();
    config.InactiveThreshold = std::chrono::nanoseconds(30s).count();
    config.HeadersOnly = !payloads;
    config.MemoryStorage = true;
    config.Replicas = 1;
    check(js_SubscribeSync(Out(subscription_), context, subject.c_str(), nullptr, &options, nullptr),
          "read from the broker");
    natsSubscription_SetPendingLimits(subscription_.get(), -1, 128 << 20);
    ask();
  }

  std::optional<Incoming> next(Milliseconds timeout) override {
    Owned<natsMsg> message(nullptr, natsMsg_Destroy);
    const natsStatus status =
        natsSubscription_NextMsg(Out(message), subscription_.get(), std::max<std::int64_t>(timeout.count(), 1));
    if (status == NATS_TIMEOUT) {
      if (Clock::now() - heard_ > request_time) ask();
      return std::nullopt;
    }
    check(status, "read from the broker");
    Owned<jsMsgMetaData> facts(nullptr, jsMsgMetaData_Destroy);
    check(natsMsg_GetMetaData(Out(facts), message.get()), "read from the broker");
    if (facts->Sequence.Consumer != ++received_) throw Error(ErrorKind::io, "a message from the broker was lost");
    caught_up_ = facts->NumPending == 0;
    heard_ = Clock::now();
    Incoming incoming = to_incoming(message.get());
    incoming.sequence = facts->Sequence.Stream;
    incoming.stored = Timestamp(std::chrono::nanoseconds(facts->Timestamp));
    return incoming;
  }

  [[nodiscard]] bool caught_up() const override { return caught_up_; }

 private:
  /// Silence may mean that the consumer's server has died.
  void ask() {
    if (received_ < sent_) throw Error(ErrorKind::io, "messages from the broker do not arrive");
    Owned<jsConsumerInfo> info(nullptr, jsConsumerInfo_Destroy);
    check(natsSubscription_GetConsumerInfo(Out(info), subscription_.get(), nullptr, nullptr), "read from the broker");
    sent_ = info->Delivered.Consumer;
    caught_up_ = info->NumPending == 0 && sent_ == received_;
    heard_ = Clock::now();
  }

  Owned<natsSubscription> subscription_{nullptr, natsSubscription_Destroy};
  std::uint64_t received_ = 0;
  std::uint64_t sent_ = 0;
  bool caught_up_ = false;
  Clock::time_point heard_;
};

Owned<natsOptions> make_options(const Settings& settings) {
  Owned<natsOptions> owner(nullptr, natsOptions_Destroy);
  const auto set = [](natsStatus status) { check(status, "set up the broker's connection"); };
  set(natsOptions_Create(Out(owner)));
  natsOptions* options = owner.get();
  std::vector<const char*> servers;
  servers.reserve(settings.servers.size());
  for (const std::string& server : settings.servers) servers.push_back(server.c_str());
  set(natsOptions_SetServers(options, servers.data(), static_cast<int>(servers.size())));
  set(natsOptions_SetName(options, "lemstream"));
  set(natsOptions_SetAllowReconnect(options, false));
  set(natsOptions_SetTimeout(options, request_time.count()));
  set(natsOptions_SetErrorHandler(options, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr));
  const net::TlsFiles& files = settings.files;
  if (settings.wants_tls()) set(natsOptions_SetSecure(options, true));
  if (!files.authority.empty()) set(natsOptions_LoadCATrustedCertificates(options, files.authority.c_str()));
  if (!files.certificate.empty())
    set(natsOptions_LoadCertificatesChain(options, files.certificate.c_str(), files.key.c_str()));
  if (!settings.server_name.empty()) set(natsOptions_SetExpectedHostname(options, settings.server_name.c_str()));
  if (!settings.credentials_file.empty()) {
    set(natsOptions_SetUserCredentialsFromFiles(options, settings.credentials_file.c_str(), nullptr));
  } else if (!settings.user.empty()) {
    set(natsOptions_SetUserInfo(options, settings.user.c_str(), settings.secret.c_str()));
  } else if (!settings.secret.empty()) {
    set(natsOptions_SetToken(options, settings.secret.c_str()));
  }
  return owner;
}

/// The last refusal of a published message. libnats may report one after the connection has gone, so it is not part of
/// it.
struct Refusal {
  Mutex mutex;
  std::string text LEM_GUARDED_BY(mutex);
  const jsCtx* context LEM_GUARDED_BY(mutex) = nullptr;
};

Refusal& refusal() {
  static Refusal* const last = new Refusal;  // NOLINT(*-owning-memory): libnats's threads outlive main
  return *last;
}

class Nats final : public Broker {
 public:
  explicit Nats(Settings& settings) : store_(settings.store) {
    check(natsConnection_Connect(Out(connection_), make_options(settings).get()), "connect to the broker");
    jsOptions options;
    jsOptions_Init(&options);
    options.Wait = request_time.count();
    options.PublishAsync.ErrHandler = [](jsCtx* context, jsPubAckErr* error, void*) {
      const Lock lock(refusal().mutex);
      refusal().text = error->ErrText != nullptr ? error->ErrText : natsStatus_GetText(error->Err);
      refusal().context = context;
    };
    check(natsConnection_JetStream(Out(context_), connection_.get(), &options), "use JetStream");
    learn_servers(settings);
  }

  std::optional<StoreFacts> facts() override {
    Owned<jsStreamInfo> info(nullptr, jsStreamInfo_Destroy);
    const natsStatus status = js_GetStreamInfo(Out(info), context_.get(), store_.c_str(), nullptr, nullptr);
    if (status == NATS_NOT_FOUND) return std::nullopt;
    check(status, "ask JetStream for the stream " + store_);
    const jsStreamConfig& config = *info->Config;
    const jsStreamState& state = info->State;
    StoreFacts result{state.LastSeq, state.Bytes,
                      static_cast<std::size_t>(natsConnection_GetMaxPayload(connection_.get()))};
    if (config.MaxMsgSize > 0) result.max_message = std::min<std::size_t>(result.max_message, config.MaxMsgSize);
    if (config.MaxAge > 0) result.retention = std::chrono::nanoseconds(config.MaxAge);
    const bool crowded = (config.MaxBytes > 0 && state.Bytes > static_cast<std::uint64_t>(config.MaxBytes) / 2) ||
                         (config.MaxMsgs > 0 && state.Msgs > static_cast<std::uint64_t>(config.MaxMsgs) / 2);
    if (crowded) result.retention = std::chrono::nanoseconds(state.LastTime - state.FirstTime);
    return result;
  }

  void create(const StoreSettings& settings) override {
    const std::string subject = fleet::prefix_of(store_) + ".>";
    const char* subjects = subject.c_str();
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = store_.c_str();
    config.Subjects = &subjects;
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.MaxAge = settings.max_age.count();
    config.MaxBytes = settings.max_size != 0 ? static_cast<std::int64_t>(settings.max_size) : -1;
    config.Replicas = settings.replicas != 0 ? settings.replicas : 3;
    jsErrCode code{};
    natsStatus status = js_AddStream(nullptr, context_.get(), &config, nullptr, &code);
    if (code == JSStreamReplicasNotSupportedErr && settings.replicas == 0) {
      config.Replicas = 1;
      status = js_AddStream(nullptr, context_.get(), &config, nullptr, &code);
    }
    if (code != JSStreamNameExistErr) check(status, "create the JetStream stream " + store_);
  }

  std::optional<Incoming> last(const std::string& subject) override {
    Owned<natsMsg> message(nullptr, natsMsg_Destroy);
    jsErrCode code{};
    const natsStatus status =
        js_GetLastMsg(Out(message), context_.get(), store_.c_str(), subject.c_str(), nullptr, &code);
    if (status == NATS_NOT_FOUND && code != JSStreamNotFoundErr) return std::nullopt;
    check(status, "ask the broker what it has");
    return to_incoming(message.get());
  }

  void publish(std::span<const Outgoing> messages, const std::function<bool()>& give_up) override {
    std::size_t bytes = 0;
    for (const Outgoing& message : messages) {
      check(js_PublishAsync(context_.get(), message.subject.c_str(), message.payload.data(),
                            static_cast<int>(message.payload.size()), nullptr),
            "publish");
      bytes += message.payload.size();
    }
    // Long enough for a link of 16 kbit/s.
    const auto deadline = Clock::now() + request_time + Milliseconds(bytes / 2);
    jsPubOptions wait;
    jsPubOptions_Init(&wait);
    wait.MaxWait = 100;
    natsStatus status = NATS_TIMEOUT;
    while (status == NATS_TIMEOUT && Clock::now() < deadline && !give_up() &&
           !natsConnection_IsClosed(connection_.get())) {
      status = js_PublishAsyncComplete(context_.get(), &wait);
    }
    if (status != NATS_OK) throw Error(ErrorKind::io, "the broker did not acknowledge a batch");
    const Lock lock(refusal().mutex);
    if (std::exchange(refusal().context, nullptr) == context_.get()) {
      throw Error(ErrorKind::io, "the broker did not store a batch: " + printable(refusal().text));
    }
  }

  std::unique_ptr<Reader> read(const std::string& subject, std::uint64_t first_sequence, bool payloads) override {
    return std::make_unique<NatsReader>(context_.get(), store_, subject, first_sequence, payloads);
  }

 private:
  void learn_servers(Settings& settings) const {
    char** found = nullptr;
    int count = 0;
    if (natsConnection_GetDiscoveredServers(connection_.get(), &found, &count) != NATS_OK) return;
    for (char* server : std::span(found, count)) {
      if (settings.servers.size() < max_servers && std::ranges::count(settings.servers, server) == 0)
        settings.servers.emplace_back(server);
      std::free(server);
    }
    std::free(static_cast<void*>(found));
  }

  std::string store_;
  Owned<natsConnection> connection_{nullptr, natsConnection_Destroy};
  Owned<jsCtx> context_{nullptr, jsCtx_Destroy};
};

}  // namespace

void add_servers(Settings& settings, std::string_view urls) {
  constexpr std::string_view secure = "nats+tls://";
  for (std::size_t end = 0; end != std::string_view::npos; urls.remove_prefix(end + 1)) {
    end = urls.find(',');
    std::string_view url = urls.substr(0, end);
    while (url.starts_with(' ')) url.remove_prefix(1);
    if (url.find('@') != std::string_view::npos)
      throw Error(ErrorKind::invalid, "a broker's address cannot hold a user or a password");
    const bool tls = url.starts_with(secure);
    const net::Address address =
        net::parse_address(tls ? "nats://" + std::string(url.substr(secure.size())) : std::string(url), 4222);
    if (address.scheme != net::Scheme::nats)
      throw Error(ErrorKind::invalid, quote(url) + " is not a nats:// or nats+tls:// address");
    settings.tls = settings.tls || tls;
    settings.servers.push_back(host_and_port(address));
  }
}

std::unique_ptr<Broker> connect(Settings& settings) {
  return std::make_unique<Nats>(settings);
}

}  // namespace lem::broker
