#include "common/text/stream_patterns.hpp"

#include <set>

#include "common/text/pattern.hpp"

namespace lem {

std::vector<std::string> channel_globs(const std::vector<std::string>& patterns, std::string_view stream) {
  const std::size_t slash = stream.find('/');
  const bool has_gateway = slash != std::string_view::npos;
  std::vector<std::string> globs;
  for (const std::string& text : patterns) {
    const Pattern outer(text);
    if (has_gateway && !outer.matches(stream.substr(0, slash))) continue;
    const Pattern pattern = has_gateway ? Pattern(outer.channel_glob()) : outer;
    if (pattern.matches(has_gateway ? stream.substr(slash + 1) : stream)) globs.push_back(pattern.channel_glob());
  }
  return globs;
}

bool may_match_several_streams(const std::vector<std::string>& patterns, bool of_broker) {
  std::set<std::string> names;
  for (const std::string& text : patterns) {
    const Pattern outer(text);
    names.insert(outer.stream_glob() + (of_broker ? '/' + Pattern(outer.channel_glob()).stream_glob() : ""));
  }
  return names.size() != 1 || !is_plain(*names.begin());
}

}  // namespace lem
