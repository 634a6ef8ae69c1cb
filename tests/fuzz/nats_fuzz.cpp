// What a NATS server sends, and a .creds file.
#include "common/nats/credentials.hpp"
#include "common/nats/document.hpp"
#include "common/nats/wire.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/support/nats_keys.hpp"

namespace lem::fuzz {
namespace {

void look_at(const broker::Operation& operation) {
  if (const auto* info = std::get_if<broker::Info>(&operation)) {
    const broker::Document document(info->json);
    require(document.time("/created") >= Timestamp(-std::chrono::days(5)), "a time is from 1970 on");
    for (const std::string& text : document.texts("/urls")) {
      const auto bytes = broker::from_base64(text);
      require(!bytes || broker::from_base64(broker::to_base64(*bytes)) == bytes, "base 64 goes both ways");
    }
  } else if (const auto* message = std::get_if<broker::Message>(&operation)) {
    require(message->status() < 1000, "a status has three digits");
    static_cast<void>(message->header_number("Nats-Last-Consumer"));
    static_cast<void>(broker::parse_delivery(message->reply));
  }
}

std::size_t count_operations(ByteView input, std::uint8_t choice) {
  broker::WireReader reader;
  std::size_t count = 0;
  accepts([&] {
    for (const ByteView piece : split(input, choice)) {
      reader.feed(piece);
      for (; const auto operation = reader.next(); ++count) accepts([&] { look_at(*operation); });
    }
  });
  return count;
}

}  // namespace

std::vector<Bytes> seeds() {
  return texts(
      {"INFO {\"created\":\"2026-03-01T12:00:00.5+01:00\",\"urls\":[\"YWJjZA==\"]}\r\nPING\r\n-ERR 'no'\r\n",
       "MSG a 1 $JS.ACK.LEM.c.1.2.3.4.5 2\r\nxy\r\nHMSG b 2 39 39\r\nNATS/1.0 100\r\nNats-Last-Consumer: 9\r\n\r\n\r\n",
       test::nats_credentials("eyJhIjoxfQ.eyJuYW1lIjoibiJ9.c2ln")});
}

void run(ByteView input, std::uint8_t choice) {
  require(count_operations(input, choice) == count_operations(input, 0), "where the input is cut makes no difference");
  accepts([&] { require(!broker::Credentials(as_text(input)).jwt().empty(), "credentials have a JWT"); });
}

}  // namespace lem::fuzz
