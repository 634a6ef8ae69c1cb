#include "client/formats/capture/fragments.hpp"

namespace lem::formats::capture {

std::optional<Bytes> Defragmenter::add(const Fragment& fragment, std::chrono::sys_seconds now) {
  const std::size_t end = fragment.offset + fragment.bytes.size();
  if (end > max_size) return std::nullopt;
  const Key key{fragment.from, fragment.to, fragment.protocol, fragment.id};
  if (const auto old = partials_.find(key); old == partials_.end()) {
    if (partials_.size() >= max_datagrams) abandon(stalest(partials_));
  } else if (now - old->second.last_used > lifetime) {
    abandon(old);
  }
  Partial& partial = partials_[key];
  partial.last_used = now;
  partial.bytes.resize(std::max(partial.bytes.size(), end));
  partial.present.resize(partial.bytes.size());
  for (std::size_t at = fragment.offset; at < end; ++at) {
    if (partial.present[at]) continue;
    partial.present[at] = true;
    partial.bytes[at] = fragment.bytes[at - fragment.offset];
    ++partial.count;
  }
  if (!fragment.more) partial.size = end;
  if (partial.size != partial.count || partial.count != partial.bytes.size()) return std::nullopt;
  return std::move(partials_.extract(key).mapped().bytes);
}

void Defragmenter::finish() {
  while (!partials_.empty()) abandon(partials_.begin());
}

void Defragmenter::abandon(std::map<Key, Partial>::iterator partial) {
  report_(std::get<0>(partial->first), Loss::fragments, 1);
  partials_.erase(partial);
}

}  // namespace lem::formats::capture
