#include "server/http/routes.hpp"
#include "server/ingest/publish_session.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using testing::HasSubstr;

constexpr const char* secret = "0123456789abcdef";

std::string token_with(const std::string& rights) {
  setenv("LEM_TEST_TOKEN", secret, 1);
  return "[[tokens]]\nname = 'scada'\nenv = 'LEM_TEST_TOKEN'\n" + rights + "\n";
}

Config parse(const std::string& text) {
  return parse_config(text, "f");
}

TEST(Security, AListenerOffLoopbackNeedsAuthenticationOrAnExplicitWord) {
  for (const std::string section : {"[[ingest]]", "[subscribe]", "[http]"}) {
    const std::string open = section + "\nlisten = 'tcp://0.0.0.0:1'\n";
    LEM_EXPECT_ERROR(parse(open), "line 2: tcp://0.0.0.0:1 would let anyone");
    LEM_EXPECT_ERROR(parse(open + "allow = '127.0.0.0/8'"), "insecure = true");
    EXPECT_TRUE(parse(open + "insecure = true").warnings.empty());
    EXPECT_THAT(parse(open + token_with("read = '*'")).warnings, testing::ElementsAre(HasSubstr("in the clear")));
    EXPECT_NO_THROW(parse(section + "\nlisten = 'tcp://[::1]:1'"));
    LEM_EXPECT_ERROR(parse(section + "\nlisten = 'tls://127.0.0.1:1'"), "needs a [tls] section");
  }
  const std::string udp = "[[ingest]]\nlisten = 'udp://0.0.0.0:1'\n";
  LEM_EXPECT_ERROR(parse(udp + token_with("read = '*'")), "UDP carries no token");
  EXPECT_NO_THROW(parse(udp + "allow = ['127.0.0.0/8']"));
  EXPECT_THAT(parse(udp + "protocol = 'c37118'").warnings,
              testing::ElementsAre(HasSubstr("list the devices in allow")));
}

TEST(Security, BadTokenSectionsAreNamedWithoutTheSecret) {
  LEM_EXPECT_ERROR(parse(token_with("")), "may do nothing");
  LEM_EXPECT_ERROR(parse(token_with("read = '*'") + token_with("publish = 'a'")), "same as an earlier one");
  for (const char* key : {"token", "env"}) {
    const std::string error =
        test::error_of([&] { return parse(fmt::format("[[tokens]]\nread = '*'\n{} = '{}'", key, secret)); });
    EXPECT_THAT(error, HasSubstr("line 3"));
    EXPECT_THAT(error, testing::Not(HasSubstr(secret)));
  }
  setenv("LEM_TEST_SHORT", "short", 1);
  LEM_EXPECT_ERROR(parse("[[tokens]]\nread = '*'\nenv = 'LEM_TEST_SHORT'"), "shorter than 16");
}

TEST(Security, AllowLists) {
  const net::AllowList list(std::vector<std::string>{"127.1.0.0/17", "127.9.9.9", "::1"});
  for (const char* host : {"127.1.0.1", "127.1.127.255", "127.9.9.9", "::1", "::ffff:127.9.9.9"})
    EXPECT_TRUE(list.allows(host)) << host;
  for (const char* host : {"127.1.128.0", "127.9.9.8", "::2", "localhost", ""}) EXPECT_FALSE(list.allows(host)) << host;
  for (const char* entry : {"pmu.example", "127.0.0.0/33", "127.0.0.0/"}) {
    LEM_EXPECT_ERROR(net::AllowList(std::vector<std::string>{entry}), "not a numeric address");
  }
}

TEST(Security, RightsLimitLiveDataHistoryAndOriginalsAlike) {
  Rig rig(token_with("read = ['open*/L1*']"));
  Listener live(rig, native::Subscribe{{"*"}}, secret);
  for (const char* name : {"open", "closed"}) {
    Lease lease = rig.attach(name);
    lease.append(rig.generate(100), rig.now);
    lease.finish();
  }
  rig.advance();
  Listener exact(rig, native::Subscribe{{"*"}, true, {Timestamp::min()}}, secret);
  for (Listener* listener : {&live, &exact}) {
    EXPECT_EQ(listener->rows("open").columns.size(), 2U);
    EXPECT_EQ(listener->rows("closed").size(), 0U);
    EXPECT_THAT(listener->notices, testing::Each(testing::Not(testing::HasSubstr("closed"))))
        << "a forbidden stream's name is not given away either";
  }
  for (const char* pattern : {"closed", "absent", "open/C1MAG"}) {
    LEM_EXPECT_ERROR(Listener(rig, native::Subscribe{{pattern}}, secret).lost, "the token \"scada\" may not read");
  }
  LEM_EXPECT_ERROR(Listener(rig, "open").lost, "needs a token");
  LEM_EXPECT_ERROR(Listener(rig, native::Subscribe{{"open"}}, "0123456789abcdeg").lost,
                   "not one that this daemon knows");
}

TEST(Security, PublishingNeedsItsOwnRight) {
  Rig rig(token_with("publish = 'feeder*'"));
  const auto publish = [&](const char* stream) {
    PublishSession(rig.intake(), rig.access, quiet_peer(), rig.now)
        .receive(greeting({native::Publish{stream, sim::Device::schema(), 0, SourceId{1}}, secret}), rig.now);
  };
  LEM_EXPECT_ERROR(publish("other"), "may not publish to \"other\"");
  EXPECT_TRUE(rig.streams.all().empty());
  EXPECT_NO_THROW(publish("feeder1"));
  LEM_EXPECT_ERROR(Listener(rig, native::Subscribe{{"*"}}, secret).lost, "may not read");
  EXPECT_EQ(rig.respond({.path = "/metrics", .authorization = std::string("Bearer ") + secret}).status, 403U);
}

TEST(Security, HttpTakesBearerOrBasicAndHealthNeedsNeither) {
  Rig rig(token_with("read = '*'"));
  const auto status = [&](const char* path, const std::string& authorization) {
    return rig.respond({.path = path, .authorization = authorization}).status;
  };
  for (const char* path : {"/", "/metrics", "/api/status", "/nothing"}) {
    for (const char* wrong : {"", "Bearer nope", "Basic !!", "Basic dTpub3Bl"}) EXPECT_EQ(status(path, wrong), 401U);
  }
  EXPECT_EQ(status("/nothing", std::string("bearer ") + secret), 404U);
  EXPECT_EQ(status("/nothing", "Basic dTowMTIzNDU2Nzg5YWJjZGVm"), 404U);
  EXPECT_EQ(status("/healthz", ""), 200U);
}

TEST(Reload, ANarrowedTokenGetsNoFurtherFrame) {
  Rig rig(token_with("read = '*'"));
  Listener listener(rig, native::Subscribe{{"*"}}, secret);
  rig.reconfigure(parse(token_with("read = '*'")));
  EXPECT_NO_THROW(listener.poll());
  rig.reconfigure(parse(token_with("read = 'other'")));
  Lease lease = rig.attach("feeder");
  lease.append(rig.generate(10), rig.now);
  lease.finish();
  LEM_EXPECT_ERROR(listener.poll(), "rights have changed");
  listener.connect(rig);
  EXPECT_EQ(listener.rows().size(), 0U);
}

TEST(Reload, OnlyAStreamWhoseRulesChangedStartsAfresh) {
  Rig rig;
  Listener listener(rig, "*");
  std::array leases{rig.attach("feeder"), rig.attach("other")};
  const Rows rows = rig.generate(640);
  for (Lease& lease : leases) lease.append(part(rows, 0, 300), rig.now);
  rig.reconfigure(parse("[[channels]]\nmatch = 'other'\nprofile = 'lossless'"));
  for (Lease& lease : leases) {
    lease.append(part(rows, 300, 340), rig.now);
    lease.finish();
  }
  EXPECT_TRUE(same(listener.rows(), decode(encode(make_layout(sim::Device::schema()), rows)).rows));
  EXPECT_EQ(listener.rows("other").times, rows.times);
  EXPECT_TRUE(same(part(listener.rows("other"), 300, 340), part(rows, 300, 340)));
}

}  // namespace
}  // namespace lem::server
