#include "common/nats/connection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <utility>

#include "common/nats/credentials.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::broker {
namespace {

using namespace std::chrono_literals;

std::string random_token() {
  std::random_device random;
  Bytes bytes(6);
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random());
  return to_base64(bytes);
}

std::string field(std::string_view name, std::string_view text) {
  return fmt::format(R"(,"{}":{})", name, json_string(text));
}

}  // namespace

Connection::Connection(const net::Address& address, const std::string& name, Settings settings, GiveUp give_up,
                       OnCluster on_cluster)
    : settings_(std::move(settings)),
      give_up_(std::move(give_up)),
      on_cluster_(std::move(on_cluster)),
      name_(random_token()) {
  stream_.open(address);
  await([this] { return greeting_.has_value(); }, "no NATS server answers");
  log_in(*greeting_, name);
  logged_in_ = true;
  adopt(*greeting_);
  answers_ = std::make_unique<Inbox>(*this);
}

Connection::~Connection() {
  if (told_.empty() || failed_) return;
  try {
    const std::uint64_t last = ping();
    for (const Instant limit = Clock::now() + settings_.answer_time / 10; pongs_ < last && Clock::now() < limit;)
      wait(limit);
  } catch (const std::exception&) {
    failed_ = true;
  }
}

void Connection::log_in(const Document& greeting, const std::string& name) {
  const bool required = greeting.flag("/tls_required");
  const bool tls = required || settings_.wants_tls();
  if (tls && !required && !greeting.flag("/tls_available"))
    throw Error(ErrorKind::refused, "the server does not offer TLS");
  if (tls) {
    reader_ = {};  // nothing that came in the clear may pass for encrypted
    stream_.start_tls(net::TlsChannel(net::TlsContext::client(settings_.files), name));
  }
  std::string user = settings_.user;
  std::string login;
  if (!settings_.credentials_file.empty()) {
    const Credentials credentials = Credentials::load(settings_.credentials_file);
    const std::string nonce = greeting.text("/nonce");
    // NATS reserves these, so that no server can have a document of its choice signed.
    if (nonce.starts_with('{')) throw Error(ErrorKind::refused, "the server asks us to sign what is not a challenge");
    login = field("jwt", credentials.jwt()) + field("sig", credentials.sign(nonce));
    user = credentials.user();
  } else if (!user.empty()) {
    login = field("user", user) + field("pass", settings_.secret);
  } else if (!settings_.secret.empty()) {
    login = field("auth_token", settings_.secret);
  }
  // With the user's name in it, a server can keep each user from listening to the others' answers.
  inbox_prefix_ = user.empty() ? "_INBOX." + name_ : fmt::format("_INBOX.{}.{}", fleet::to_token(user), name_);
  queue(fmt::format(R"(CONNECT {{"verbose":false,"pedantic":false,"protocol":1,"headers":true,"no_responders":true,)"
                    R"("tls_required":{},"name":"lemstream","lang":"C++"{}{}}})"
                    "\r\n",
                    tls, field("version", version()), login));
  const Instant began = Clock::now();
  try {
    await([this, first = ping()] { return pongs_ >= first; }, "the server went silent after its greeting");
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io || !failed_ || Clock::now() - began < 1s || (give_up_ && give_up_())) throw;
    throw Error(ErrorKind::io, std::string(error.what()) +
                                   "; a slow link needs longer timeouts in the server's tls and "
                                   "authorization sections");
  }
}

void Connection::await(const std::function<bool()>& done, std::string_view failure) {
  for (Patience patience(*this, settings_.answer_time); !done(); wait(patience.deadline())) {
    if (patience.is_over()) throw Error(ErrorKind::io, std::string(failure));
  }
}

std::uint64_t Connection::ping() {
  queue("PING\r\n");
  return ++pings_;
}

void Connection::queue(std::string_view text) {
  put_bytes(output_, as_bytes(text));
}

void Connection::publish(std::string_view subject, std::string_view reply, ByteView payload) {
  put_publish(output_, subject, reply, payload);
}

void Connection::tell(const std::string& subject) {
  constexpr std::size_t remembered = 256;
  if (failed_) return;
  if (told_.size() == remembered) told_.pop_front();
  told_.push_back(subject);
  publish(subject, "", {});
}

std::string Connection::send(const Request& request) {
  std::string reply = answers_->new_subject();
  publish(request.subject, reply, as_bytes(request.body));
  return reply;
}

std::optional<Document> Connection::take_answer(std::span<const std::string> replies) {
  while (const auto answer = answers_->take()) {
    if (std::ranges::count(replies, answer->subject) == 0) continue;
    if (answer->status() != 0)
      throw Error(ErrorKind::io, "JetStream is not running on the broker, or not for this account");
    return Document(as_text(answer->payload));
  }
  return std::nullopt;
}

Document Connection::request(const Request& request) {
  const std::string reply = send(request);
  std::optional<Document> answer;
  await([&] { return (answer = take_answer({&reply, 1})).has_value(); },
        "the broker did not answer " + request.subject);
  return *answer;
}

Document Connection::request_until_answered(const std::function<Request()>& make) {
  constexpr int most_requests = 9;  // over twice the answer time
  std::vector<std::string> replies;
  std::optional<Document> answer;
  const auto is_answered = [&] { return answer || (answer = take_answer(replies)); };
  for (int count = 1;; ++count) {
    const Request request = make();
    const std::string failure = "the broker did not answer " + request.subject;
    replies.push_back(send(request));
    await([&, after = ping()] { return is_answered() || pongs_ >= after; }, failure);
    for (const Instant end = Clock::now() + count * settings_.answer_time / 20; !is_answered() && Clock::now() < end;)
      wait(end);
    if (answer) return *answer;
    if (count == most_requests) throw Error(ErrorKind::io, failure);
  }
}

void Connection::wait(Instant deadline) {
  constexpr std::size_t max_unsent = std::size_t{64} << 20U;
  try {
    if (give_up_ && give_up_()) throw Error(ErrorKind::io, "the wait for the broker was called off");
    if (stream_.unsent() > max_unsent) throw Error(ErrorKind::io, "the server does not read what it is sent");
    if (!output_.empty()) stream_.send(std::exchange(output_, {}));
    reader_.feed(stream_.wait(std::min(deadline, Clock::now() + 100ms)));
    while (auto operation = reader_.next()) handle(std::move(*operation));
    if (!output_.empty()) stream_.send(std::exchange(output_, {}));
  } catch (const Denied&) {
    throw;
  } catch (const net::Distrust&) {
    failed_ = true;
    throw;
  } catch (const Error& error) {
    failed_ = true;
    // A server whose time for the handshake is up says so in the clear, which looks like a peer without TLS.
    if (error.kind() == ErrorKind::foreign) throw Error(ErrorKind::io, "the server broke off the TLS handshake");
    throw Error(ErrorKind::io, error.what());
  }
}

void Connection::handle(Operation operation) {
  if (const auto* info = std::get_if<Info>(&operation)) {
    if (logged_in_) return adopt(Document(info->json));
    if (!greeting_) greeting_.emplace(info->json);
  } else if (auto* message = std::get_if<Message>(&operation)) {
    const auto inbox = inboxes_.find(message->subscription);
    if (inbox != inboxes_.end()) inbox->second->add(std::move(*message));
  } else if (const auto* complaint = std::get_if<Complaint>(&operation)) {
    handle(*complaint);
  } else if (std::holds_alternative<Pong>(operation)) {
    pongs_ = std::min(pongs_ + 1, pings_);
  } else if (!inbox_prefix_.empty()) {  // nothing may go ahead of the login
    queue("PONG\r\n");
  }
}

void Connection::handle(const Complaint& complaint) {
  const std::string& text = complaint.text;
  if (text.starts_with("Permissions Violation")) {
    if (std::ranges::any_of(told_, [&](const std::string& told) { return text.find(told) != std::string::npos; }))
      return;
    throw Denied("this account lacks a permission on the broker: " + printable(text));
  }
  if (text.starts_with("Authorization Violation") && !logged_in_)
    throw Denied("the server does not accept this login: " + printable(text));
  // The rest pass: a time limit, too many connections, or credentials that have expired and may have been renewed.
  throw Error(ErrorKind::io, "the server said " + quote(text));
}

void Connection::adopt(const Document& info) {
  if (info.has("/max_payload")) max_payload_ = info.number("/max_payload");
  on_cluster_(info.texts("/connect_urls"));
}

std::string Connection::new_name() {
  return fmt::format("{}-{}", name_, ++names_);
}

Inbox::Inbox(Connection& connection)
    : connection_(connection),
      id_{++connection.subscriptions_},
      prefix_(fmt::format("{}.{}.", connection.inbox_prefix_, connection.subscriptions_)) {
  connection_.inboxes_[id_] = this;
  connection_.queue(fmt::format("SUB {}* {}\r\n", prefix_, static_cast<std::uint64_t>(id_)));
}

Inbox::~Inbox() {
  connection_.inboxes_.erase(id_);
  connection_.queue("UNSUB " + std::to_string(static_cast<std::uint64_t>(id_)) + "\r\n");
}

std::string Inbox::new_subject() {
  return fmt::format("{}{:x}", prefix_, ++subjects_);
}

void Inbox::add(Message message) {
  bytes_ += sizeof message + message.size();
  if (bytes_ > max_bytes) throw Error(ErrorKind::io, "the server sends far more than it was asked for");
  messages_.push_back(std::move(message));
}

std::optional<Message> Inbox::take() {
  if (messages_.empty()) return std::nullopt;
  Message first = std::move(messages_.front());
  messages_.pop_front();
  bytes_ -= sizeof first + first.size();
  return first;
}

void Patience::renew() {
  renewed_ = Clock::now();
  deadline_ = renewed_ + limit_;
  ping_.reset();
  counted_ = connection_.bytes_received();
}

bool Patience::is_over() {
  constexpr Clock::duration byte_time = 1'000'000us / 300;
  const Instant now = Clock::now();
  const std::uint64_t bytes = connection_.bytes_received() - counted_;
  counted_ += bytes;
  if (bytes != 0)
    deadline_ = std::min(std::max(deadline_, now) + static_cast<Clock::rep>(bytes) * byte_time, now + limit_);
  if (now >= deadline_) return true;
  if (!connection_.logged_in_) return now >= renewed_ + 6 * limit_;  // a handshake is a few kilobytes
  if (!ping_ && now >= renewed_ + limit_) ping_ = connection_.ping();
  return ping_ && connection_.pongs_ >= *ping_;
}

}  // namespace lem::broker
