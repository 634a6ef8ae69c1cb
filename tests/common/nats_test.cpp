#include <gmock/gmock.h>

#include <atomic>
#include <thread>

#include "common/nats/connection.hpp"
#include "common/nats/credentials.hpp"
#include "common/nats/servers.hpp"
#include "core/base/bytes.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/nats_keys.hpp"
#include "tests/support/sockets.hpp"

namespace lem::broker {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

std::vector<Operation> read_all(std::string_view text, std::size_t piece) {
  WireReader reader;
  std::vector<Operation> operations;
  for (; !text.empty(); text.remove_prefix(std::min(piece, text.size()))) {
    reader.feed(as_bytes(text.substr(0, piece)));
    while (auto operation = reader.next()) operations.push_back(std::move(*operation));
  }
  return operations;
}

TEST(NatsWire, OperationsAreReadHoweverTheyAreCut) {
  const std::string text =
      "INFO {\"a\":1}\r\n+OK\r\nMSG a.b 7 4\r\nx\r\ny\r\nPING\r\n"
      "HMSG c 8 d.e 54 55\r\nNATS/1.0 100 Idle Heartbeat\r\nNats-Last-Consumer: 9\r\n\r\nz\r\n-ERR 'Slow Consumer'\r\n";
  for (std::size_t piece = 1; piece <= text.size(); ++piece) {
    const std::vector<Operation> got = read_all(text, piece);
    ASSERT_EQ(got.size(), 5U);
    EXPECT_EQ(Document(std::get<Info>(got[0]).json).number("/a"), 1U);
    EXPECT_EQ(as_text(std::get<Message>(got[1]).payload), "x\r\ny");
    EXPECT_EQ(std::get<Message>(got[1]).status(), 0U);
    const auto& beat = std::get<Message>(got[3]);
    EXPECT_EQ(std::tuple(beat.subject, beat.reply, beat.status(), as_text(beat.payload)),
              std::tuple("c", "d.e", 100, "z"));
    EXPECT_EQ(beat.header_number("Nats-Last-Consumer"), 9U);
    EXPECT_EQ(std::get<Complaint>(got[4]).text, "Slow Consumer");
  }
}

TEST(NatsWire, WhatIsNotNatsOrTooLargeIsRefused) {
  for (const std::string& text :
       std::vector<std::string>{"HTTP/1.1 400\r\n", "MSG a 1 -1\r\n", "MSG a 1 99999999999\r\n", "HMSG a 1 5 4\r\n",
                                "MSG a 1 1\r\nxy\r\n", std::string(70'000, 'I')})
    LEM_EXPECT_ERROR(read_all(text, 4096), "is not NATS");
}

TEST(NatsWire, BothFormsOfADeliverysSubjectAreRead) {
  for (const char* subject : {"$JS.ACK.LEM.c.1.20.3.4000.5", "$JS.ACK._.hash.LEM.c.1.20.3.4000.5.x"}) {
    const DeliveryFacts facts = parse_delivery(subject);
    EXPECT_EQ(std::tuple(facts.sequence, facts.number, facts.stored, facts.pending),
              std::tuple(20, 3, Timestamp(4us), 5));
  }
  LEM_EXPECT_ERROR(parse_delivery("$JS.ACK.LEM.c.1.20"), "is not NATS");
}

TEST(NatsWire, TimesHaveAnyDecimalsAndZones) {
  const Document document(
      R"({"a":"1970-01-02T00:00:01.25Z","b":"1970-01-02T01:30:00+01:30","c":"0001-01-01T00:00:00Z"})");
  EXPECT_EQ(document.time("/a"), Timestamp(24h + 1250ms));
  EXPECT_EQ(document.time("/b"), Timestamp(24h));
  EXPECT_EQ(document.time("/c"), Timestamp{});
}

const std::string jwt = "eyJhIjoxfQ." + to_base64(as_bytes(R"({"name":"north"})")) + ".c2ln";

TEST(NatsCredentials, AnyLineEndWillDo) {
  for (const std::string& text : {test::nats_credentials(jwt), test::nats_credentials(jwt, "\r"),
                                  "\xEF\xBB\xBF" + test::nats_credentials(jwt, " \r\n")}) {
    const Credentials credentials(text);
    EXPECT_EQ(credentials.jwt(), jwt);
    EXPECT_EQ(credentials.user(), "north");
    EXPECT_EQ(credentials.sign(""),  // from RFC 8032
              "5VZDAMNgrHKQhuLMgG6CioSHfx645dl02HPgZSJJAVVfuIIVkKM7rMYeOXAc-bRr0lv18FlbviRlUUFDjnoQCw");
  }
}

TEST(NatsCredentials, ASignatureThatBeginsWithZeroIsWhole) {
  const Credentials credentials(test::nats_credentials(jwt));
  std::size_t zeros = 0;
  for (int nonce = 0; nonce < 1500; ++nonce) {
    const Bytes signature = from_base64(credentials.sign(std::to_string(nonce))).value();
    ASSERT_EQ(signature.size(), 64U);
    zeros += signature[0] == 0 ? 1 : 0;
  }
  EXPECT_GT(zeros, 0U);
}

TEST(NatsCredentials, WhatIsWrongIsNamed) {
  std::string seed = test::nats_seed;
  seed[20] = seed[20] == 'A' ? 'B' : 'A';
  LEM_EXPECT_ERROR(Credentials(jwt + "\n" + seed), "its seed is damaged");
  LEM_EXPECT_ERROR(Credentials(jwt + "\n"), "no user's seed");
  LEM_EXPECT_ERROR(Credentials(test::nats_seed + "\n"), "no JWT");
  LEM_EXPECT_ERROR(Credentials("eyJ.x!.y " + test::nats_seed), "its JWT is damaged");
}

Settings settings_for(std::string_view urls) {
  Settings settings{.store = "LEM", .answer_time = 1s};
  add_servers(settings, urls);
  return settings;
}

/// The names that are accepted of the server that a first one tells of.
std::vector<std::string> names_of(const Settings& settings, const std::string& learned) {
  ServerList list(settings, 1);
  list.learn(Server(list.all().front()), {learned});
  return list.all().back().names;
}

TEST(NatsServers, ALearnedServerMustShowANameThatTheUserTrusts) {
  Settings named = settings_for("nats+tls://a.example.com");
  EXPECT_THAT(names_of(named, "192.0.2.1:4222"), ElementsAre("a.example.com"));
  EXPECT_THAT(names_of(named, "b.example.net:4222"), ElementsAre("a.example.com"));
  EXPECT_THAT(names_of(named, "b.example.com:4222"), ElementsAre("a.example.com", "b.example.com"));
  EXPECT_THAT(names_of(settings_for("nats://192.0.2.1"), "192.0.2.2:4222"), ElementsAre("192.0.2.1", "192.0.2.2"));
  named.files.authority = "ca.pem";
  EXPECT_THAT(names_of(named, "192.0.2.1:4222"), ElementsAre("a.example.com", "192.0.2.1"));
  named.server_name = "fleet";
  EXPECT_THAT(names_of(named, "192.0.2.1:4222"), ElementsAre("fleet"));
}

TEST(NatsServers, ThoseThatHaveGoneAreForgottenButNeverTheGivenOne) {
  ServerList list(settings_for("nats://given"), 1);
  const Server given = list.all().front();
  for (int port = 1; port <= 100; ++port) list.learn(given, {"host:" + std::to_string(port), "[bad"});
  EXPECT_EQ(list.all().size(), 6U);
  list.tried(given.address, true);
  EXPECT_EQ(list.all().front().address, given.address);
  list.tried(net::Address(list.all().at(1).address), true);
  list.tried(given.address, false);
  EXPECT_EQ(list.all().at(0).address.port, 100);
  EXPECT_EQ(list.all().at(1).address, given.address);
}

/// Plays the server of one connection.
class ScriptedServer {
 public:
  using Script = std::function<void(const test::LoopbackSocket&)>;

  explicit ScriptedServer(Script script)
      : thread_([this, script = std::move(script)] {
          if (const auto client = listener_.accept(30s)) script(*client);
        }) {}

  [[nodiscard]] std::string url() const { return "nats://127.0.0.1:" + std::to_string(listener_.port()); }

 private:
  test::LoopbackSocket listener_ = test::LoopbackSocket::listen();
  std::jthread thread_;
};

/// Sends `text`, and then only listens.
ScriptedServer::Script says(const std::string& text, std::string* heard = nullptr) {
  return [=](const test::LoopbackSocket& client) {
    client.send(text);
    const std::string all = client.receive_all();
    if (heard != nullptr) *heard = all;
  };
}

Error failure_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  return {ErrorKind::unsupported, "it did not fail"};
}

Error failure_to_connect(const Settings& settings, GiveUp give_up = {}) {
  return failure_of([&] { connector(settings, std::move(give_up))(); });
}

const std::string greeting = "INFO {\"max_payload\":1024}\r\n";

TEST(NatsConnection, ACutAtAnyByteOfTheHandshakeMayPass) {
  const std::string whole = greeting + "PONG\r\n";
  for (std::size_t size = 0; size < whole.size(); ++size) {
    const ScriptedServer server([&](const test::LoopbackSocket& client) { client.send(whole.substr(0, size)); });
    EXPECT_EQ(failure_to_connect(settings_for(server.url())).kind(), ErrorKind::io) << size;
  }
}

TEST(NatsConnection, AStallInTheTlsHandshakeEndsAndTheNameWasSent) {
  std::string heard;
  {
    const ScriptedServer server(says("INFO {\"tls_required\":true}\r\n", &heard));
    Settings settings = settings_for(server.url());
    settings.server_name = "fleet.example";
    settings.secret = "sesame";
    const Error error = failure_to_connect(settings);
    EXPECT_EQ(error.kind(), ErrorKind::io);
    EXPECT_THAT(error.what(), HasSubstr("went silent after its greeting"));
  }
  EXPECT_THAT(heard, testing::AllOf(HasSubstr("fleet.example"), testing::Not(HasSubstr("sesame"))));
}

TEST(NatsConnection, NoSecretGoesToAServerWithoutTheTlsThatWasAskedFor) {
  std::string heard = "nothing yet";
  {
    const ScriptedServer server(says(greeting + "PING\r\n", &heard));
    Settings settings = settings_for(server.url());
    settings.tls = true;
    settings.secret = "sesame";
    EXPECT_THAT(failure_to_connect(settings).what(), HasSubstr("does not offer TLS"));
  }
  EXPECT_EQ(heard, "");
}

TEST(NatsConnection, OnlyARefusedLoginIsHopeless) {
  for (const std::string complaint :
       {"Authorization Violation", "Authentication Timeout", "maximum connections exceeded"}) {
    const ScriptedServer server([&](const test::LoopbackSocket& client) {
      client.send(greeting);
      static_cast<void>(client.receive(30s));
      client.send("-ERR '" + complaint + "'\r\n");
    });
    const Error error = failure_to_connect(settings_for(server.url()));
    EXPECT_EQ(error.kind(), complaint.starts_with("Authoriz") ? ErrorKind::refused : ErrorKind::io);
    EXPECT_THAT(error.what(), HasSubstr(complaint));
  }
}

TEST(NatsConnection, AWaitCanBeCalledOff) {
  const ScriptedServer server(says(greeting));
  Settings settings = settings_for(server.url());
  settings.answer_time = 1h;
  int asked = 0;
  EXPECT_THAT(failure_to_connect(settings, [&asked] { return ++asked > 5; }).what(), HasSubstr("called off"));
}

TEST(NatsConnection, AServerThatPingsButNeverAcknowledgesIsGivenUpHoweverMuchWasSent) {
  const ScriptedServer server([](const test::LoopbackSocket& client) {
    client.send(greeting);
    static_cast<void>(client.receive(30s));
    client.send("PONG\r\n");
    for (int pings = 0; pings < 600 && client.send("PING\r\n"); ++pings) {
      std::this_thread::sleep_for(100ms);
      static_cast<void>(client.receive(0ms));
    }
  });
  const Connect connect = connector(settings_for(server.url()));
  const std::vector<Outgoing> messages(64, {"lem.a.b.f", Bytes(65'536)});
  LEM_EXPECT_ERROR(connect()->publish(messages), "did not acknowledge");
}

TEST(NatsConnection, OtherTrafficDoesNotKeepALostRequestWaiting) {
  const ScriptedServer server([](const test::LoopbackSocket& client) {
    client.send(greeting);
    for (int round = 0; round < 600 && client.send("MSG other 99 1000\r\n" + std::string(1000, 'x') + "\r\n");
         ++round) {
      if (client.receive(50ms).value_or("").find("PING") != std::string::npos) client.send("PONG\r\n");
    }
  });
  const Connect connect = connector(settings_for(server.url()));
  LEM_EXPECT_ERROR(connect()->facts(), "did not answer");
}

TEST(NatsConnection, AnAnswerMayTakeAsLongAsItKeepsComing) {
  const ScriptedServer server([](const test::LoopbackSocket& client) {
    client.send(greeting);
    static_cast<void>(client.receive(30s));
    client.send("PONG\r\n");
    const std::string request = client.receive(30s).value_or("");
    const std::size_t at = request.rfind("_INBOX");
    const std::string body = R"({"message":{"data":")" + std::string(8000, 'A') + "\"}}";
    client.send("MSG " + request.substr(at, request.find(' ', at) - at) + " 1 " + std::to_string(body.size()) + "\r\n");
    for (std::size_t sent = 0; sent < body.size(); sent += 400) {
      std::this_thread::sleep_for(100ms);
      client.send(body.substr(sent, 400));
    }
    says("\r\n")(client);
  });
  const Connect connect = connector(settings_for(server.url()));
  EXPECT_EQ(connect()->last("lem.a.b.*"), Bytes(6000));
}

}  // namespace
}  // namespace lem::broker
