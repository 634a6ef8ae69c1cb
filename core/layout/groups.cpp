#include "core/layout/groups.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "core/layout/kind.hpp"

namespace lem {

std::vector<Member> members_of(const Layout& layout) {
  std::vector<Member> members;
  members.reserve(layout.codecs.size() + layout.carried.size());
  auto carried = layout.carried.begin();
  for (std::size_t column = 0; column < layout.codecs.size() || carried != layout.carried.end();) {
    if (carried != layout.carried.end() && carried->position == members.size()) {
      members.push_back({members.size(), std::nullopt, carried->kind, carried->codec});
      ++carried;
    } else {
      members.push_back({members.size(), column, layout.schema.channels.at(column).kind, layout.codecs.at(column)});
      ++column;
    }
  }
  return members;
}

std::vector<Group> groups_of(const Layout& layout) {
  // Magnitudes go together, and so do angles with the frequency and its rate, which follow from them.
  using Key = std::tuple<bool, Profile, std::size_t, std::size_t>;
  std::map<Key, std::size_t> open;
  std::vector<Group> groups;
  for (const Member& member : members_of(layout)) {
    const CodecSettings& codec = member.codec;
    if (!is_version_2(codec) || member.kind == Kind::other) {
      groups.push_back({member});
      continue;
    }
    const Key key{is_magnitude(member.kind), codec.profile, codec.block_size, codec.dictionary_size};
    std::size_t& index = open.try_emplace(key, groups.size()).first->second;
    if (index < groups.size() && groups[index].size() == max_group_size) index = groups.size();
    if (index == groups.size()) groups.emplace_back();
    groups[index].push_back(member);
  }
  for (Group& group : groups) {
    std::ranges::sort(group, {}, [](const Member& member) { return std::pair(member.kind, member.position); });
  }
  return groups;
}

}  // namespace lem
