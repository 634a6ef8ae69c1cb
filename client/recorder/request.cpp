#include "client/recorder/request.hpp"

#include <set>

#include "client/lib/bookmark.hpp"
#include "common/text/pattern.hpp"

namespace lem::recorder {
namespace {

constexpr std::uint32_t exact_bit = 1;
constexpr std::uint32_t fleet_bit = 2;

bool is_fleet(const SubscriberOptions& options) {
  return options.connect.address.starts_with("nats");
}

}  // namespace

std::vector<std::string> patterns_for(const SubscriberOptions& options, const std::string& stream) {
  const std::size_t slash = stream.find('/');
  if (is_fleet(options) != (slash != std::string::npos)) return {};
  std::set<std::string> patterns;
  for (const std::string& text : options.patterns) {
    Pattern pattern(text);
    if (is_fleet(options)) {
      if (!pattern.matches(stream.substr(0, slash))) continue;
      pattern = Pattern(std::string(pattern.channel_glob()));
    }
    if (pattern.matches(is_fleet(options) ? stream.substr(slash + 1) : stream))
      patterns.insert(stream + '/' + pattern.channel_glob());
  }
  if (patterns.contains(stream + "/*")) return {stream + "/*"};
  return {patterns.begin(), patterns.end()};
}

std::uint32_t request_of(const SubscriberOptions& options) {
  return (options.exact ? exact_bit : 0) | (is_fleet(options) ? fleet_bit : 0);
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
