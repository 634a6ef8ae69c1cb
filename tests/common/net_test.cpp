#include <gtest/gtest.h>

#include <thread>

#include "common/net/tcp_stream.hpp"
#include "common/net/udp_socket.hpp"
#include "core/base/bytes.hpp"
#include "tests/support/sockets.hpp"

namespace lem::net {
namespace {

using namespace std::chrono_literals;
using test::LoopbackSocket;

Address loopback(std::uint16_t port, Scheme scheme = Scheme::tcp) {
  return {scheme, "127.0.0.1", port};
}

class Loopback : public testing::Test {
 protected:
  void run_until(const std::function<bool()>& done) {
    const Instant deadline = Clock::now() + 20s;
    while (!done()) {
      if (Clock::now() >= deadline) throw std::runtime_error("it did not happen in time");
      loop.run_one(deadline);
    }
  }

  TcpStreamPtr connect(const Address& address, const TcpOptions& options = {}) {
    return connect_tcp(loop, address, options, [this](std::error_code code) { connected = code; });
  }

  std::error_code outcome() {
    run_until([this] { return connected.has_value(); });
    return *connected;
  }

  Address listen(const Address& address) {
    return listen_tcp(
        loop, address, {}, [this](TcpStreamPtr stream, const Address&) { accepted = std::move(stream); },
        [](const std::string& reason) { ADD_FAILURE() << reason; });
  }

  /// Appends one read to `text`.
  std::error_code read(TcpStream& stream, std::string& text) {
    std::optional<std::error_code> result;
    stream.read([&](std::error_code code, ByteView bytes) {
      result = code;
      text += as_text(bytes);
    });
    run_until([&] { return result.has_value(); });
    return *result;
  }

  EventLoop loop;
  std::optional<std::error_code> connected;
  TcpStreamPtr accepted;
};

TEST_F(Loopback, AnotherThreadWakesAnIdleLoop) {
  EXPECT_FALSE(loop.run_ready());
  bool here = false;
  const std::jthread other([&] { loop.post([&] { here = loop.runs_on_this_thread(); }); });
  run_until([&] { return here; });
  EXPECT_FALSE(loop.runs_on_this_thread());
}

TEST_F(Loopback, ANameIsBoundAsIpv4AndReachedAtWhicheverAddressAnswers) {
  const Address bound = listen({Scheme::tcp, "localhost", 0});
  EXPECT_EQ(bound.host, "127.0.0.1");
  const auto stream = connect({Scheme::tcp, "localhost", bound.port});
  EXPECT_FALSE(outcome());
}

TEST_F(Loopback, ATakenPortThrows) {
  const auto holder = LoopbackSocket::listen();
  try {
    listen(loopback(holder.port()));
    FAIL();
  } catch (const std::system_error& error) {
    EXPECT_EQ(error.code(), std::errc::address_in_use);
  }
}

TEST_F(Loopback, AClosedPortRefuses) {
  const auto stream = connect(loopback(test::reserve_port()));
  EXPECT_EQ(outcome(), std::errc::connection_refused);
}

TEST_F(Loopback, ClosingCancelsAConnect) {
  connect(listen(loopback(0)))->close();
  EXPECT_EQ(outcome(), std::errc::operation_canceled);
}

TEST_F(Loopback, WhatIsQueuedArrivesInOrderAndThenTheEnd) {
  const auto stream = connect(listen(loopback(0)), {.write_at_once = true});
  const std::string large(std::size_t{16} << 20U, 'x');
  stream->send(as_bytes("before "));
  ASSERT_FALSE(outcome());
  stream->send(as_bytes(large));
  stream->send(as_bytes(" after"));
  EXPECT_GT(stream->unsent(), 0U);
  run_until([&] { return accepted != nullptr; });
  const std::string sent = "before " + large + " after";
  std::string text;
  while (text.size() < sent.size()) ASSERT_FALSE(read(*accepted, text));
  EXPECT_TRUE(text == sent);
  stream->close_output();
  EXPECT_TRUE(is_end_of_stream(read(*accepted, text)));
  EXPECT_EQ(stream->unsent(), 0U);
}

TEST_F(Loopback, WritingAtOnceNeedsNoTurnOfTheLoop) {
  const auto listener = LoopbackSocket::listen();
  const auto stream = connect(loopback(listener.port()), {.write_at_once = true});
  ASSERT_FALSE(outcome());
  const auto peer = listener.accept(20s);
  for (const std::string_view frame : {"one", "two"}) {
    stream->send(as_bytes(frame));
    EXPECT_EQ(stream->unsent(), 0U);
    EXPECT_EQ(peer->receive(20s), frame);
  }
}

TEST_F(Loopback, AUdpListenerAnswersTheSender) {
  const auto listener = UdpSocket::open(loop, loopback(0, Scheme::udp), {.role = UdpRole::listen});
  listener->receive(
      [&](const Address& sender, ByteView datagram) { EXPECT_FALSE(listener->send_to(sender, datagram)); });
  const auto socket = UdpSocket::open(loop, listener->address(), {.role = UdpRole::connect});
  std::string echo;
  socket->receive([&](const Address&, ByteView datagram) { echo = as_text(datagram); });
  EXPECT_FALSE(socket->send(as_bytes("hello")));
  run_until([&] { return echo == "hello"; });
}

}  // namespace
}  // namespace lem::net
