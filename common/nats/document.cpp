#include "common/nats/document.hpp"

#include <openssl/evp.h>

#include <algorithm>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "common/nats/wire.hpp"
#include "common/text/time_format.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::broker {

namespace json = boost::json;

Document::Document(std::string_view text) {
  json::error_code code;
  root_ = std::make_shared<json::value>(json::parse(text, code));
  if (!root_->is_object()) throw Error(ErrorKind::io, "the server sent " + quote(text) + " in place of JSON");
}

const json::value* Document::find(std::string_view path) const {
  json::error_code code;
  return root_->find_pointer(path, code);
}

bool Document::flag(std::string_view path) const {
  const json::value* value = find(path);
  return value != nullptr && value->is_bool() && value->get_bool();
}

std::uint64_t Document::number(std::string_view path) const {
  const json::value* value = find(path);
  return value != nullptr && value->is_int64() ? std::max<std::int64_t>(value->get_int64(), 0) : 0;
}

std::string Document::text(std::string_view path) const {
  const json::value* value = find(path);
  return value != nullptr && value->is_string() ? std::string(value->get_string()) : "";
}

Timestamp Document::time(std::string_view path) const {
  using namespace std::chrono;
  const Timestamp stamp = scan_rfc3339(text(path)).value_or(Timestamp{});
  return stamp < Timestamp{} || stamp >= sys_days(2101y / 1 / 1) ? Timestamp{} : stamp;
}

std::vector<std::string> Document::texts(std::string_view path) const {
  std::vector<std::string> found;
  const json::value* value = find(path);
  if (value != nullptr && value->is_array()) {
    for (const json::value& item : value->get_array()) {
      if (item.is_string()) found.emplace_back(item.get_string());
    }
  } else if (value != nullptr && value->is_object()) {
    for (const auto& entry : value->get_object()) found.emplace_back(entry.key());
  }
  return found;
}

std::string json_string(std::string_view text) {
  return json::serialize(json::string_view(text));
}

std::optional<Bytes> from_base64(std::string_view text) {
  std::string padded(text.substr(0, text.find_last_not_of('=') + 1));
  const std::size_t size = padded.size() * 3 / 4;
  std::ranges::replace(padded, '-', '+');
  std::ranges::replace(padded, '_', '/');
  padded.resize((padded.size() + 3) / 4 * 4, 'A');
  Bytes bytes(padded.size());
  if (EVP_DecodeBlock(bytes.data(), as_bytes(padded).data(), static_cast<int>(padded.size())) < 0) return std::nullopt;
  bytes.resize(size);
  return bytes;
}

std::string to_base64(ByteView bytes) {
  Bytes digits(bytes.size() / 3 * 4 + 5);
  digits.resize(EVP_EncodeBlock(digits.data(), bytes.data(), static_cast<int>(bytes.size())));
  std::string text(as_text(digits));
  std::erase(text, '=');
  std::ranges::replace(text, '+', '-');
  std::ranges::replace(text, '/', '_');
  return text;
}

}  // namespace lem::broker
