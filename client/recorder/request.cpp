#include "client/recorder/request.hpp"

#include <set>

#include "client/lib/bookmark.hpp"
#include "common/text/stream_patterns.hpp"

namespace lem::recorder {
namespace {

constexpr std::uint32_t exact_bit = 1;
constexpr std::uint32_t fleet_bit = 2;

}  // namespace

std::vector<std::string> patterns_for(const SubscriberOptions& options, const std::string& stream) {
  if (is_broker_address(options.connect.address) != (stream.find('/') != std::string::npos)) return {};
  const std::string prefix = stream + '/';
  std::set<std::string> patterns;
  for (const std::string& glob : channel_globs(options.patterns, stream)) patterns.insert(prefix + glob);
  if (patterns.contains(stream + "/*")) return {stream + "/*"};
  return {patterns.begin(), patterns.end()};
}

std::uint32_t request_of(const SubscriberOptions& options) {
  return (options.exact ? exact_bit : 0) | (is_broker_address(options.connect.address) ? fleet_bit : 0);
}

bool have_same_source(std::uint32_t request, std::uint32_t other) {
  return (request | exact_bit) == (other | exact_bit);
}

std::optional<std::uint64_t> next_row_of(ByteView bookmark) try {
  const client::StreamBookmark parsed = client::parse_bookmark(bookmark);
  return parsed.places.empty() ? std::nullopt : std::optional(parsed.places.front().cursor.row);
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace lem::recorder
