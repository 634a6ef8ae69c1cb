#include "client/recorder/request.hpp"

#include <set>

#include "common/text/pattern.hpp"

namespace lem::recorder {
namespace {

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
  return (options.exact ? 1U : 0U) | (is_fleet(options) ? 2U : 0U);
}

}  // namespace lem::recorder
