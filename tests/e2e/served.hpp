#pragma once

#include "proto/c37118/frame.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {

/// Runs a command with --serve-c37118, asks it for CFG-2 and data as a PDC would, and returns all up to its end.
inline std::string served_by(std::vector<std::string> command, unsigned idcode) {
  const std::uint16_t port = reserve_port();
  command.insert(command.end(), {"--serve-c37118", "tcp://127.0.0.1:" + std::to_string(port), "--speed", "max"});
  Process server(command);
  server.await_err("the rows wait until");
  Bytes commands;
  for (const auto code : {c37118::Command::cfg2, c37118::Command::data_on})
    put_command(commands, static_cast<c37118::IdCode>(idcode), code, {});
  std::string bytes;
  {
    const auto pdc = LoopbackSocket::connect(port);
    pdc.send(as_text(commands));
    bytes = pdc.receive_all();
  }
  if (server.wait() != 0) throw std::runtime_error(server.err());
  return bytes;
}

/// The first CFG-2 among `bytes` without its time, and then their data frames.
inline std::string essence_of(const std::string& bytes) {
  c37118::Splitter splitter;
  splitter.feed(as_bytes(bytes));
  splitter.finish();
  Bytes config;
  std::string data;
  while (const auto frame = splitter.next()) {
    if (frame->type() == c37118::FrameType::data) data += as_text(frame->bytes());
    if (frame->type() == c37118::FrameType::cfg2 && config.empty())
      put_frame(config, frame->type(), frame->id(), {}, frame->body(), frame->version());
  }
  return std::string(as_text(config)) + data;
}

}  // namespace lem::test
