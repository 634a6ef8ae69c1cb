#pragma once

#include <map>

#include "proto/native/messages.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// How far each stream has been published, on disk. It may lag: what is published again is dropped as a repeat.
class PublishedCursors {
 public:
  /// Cursors that were kept for another `destination` do not count.
  PublishedCursors(Storage& storage, std::string destination);

  /// Syncs `positions`, if they have changed. Throws if the disk fails.
  void save();

  std::map<std::string, native::Position> positions;

 private:
  [[nodiscard]] Bytes serialize() const;
  void load(ByteView bytes);

  Storage& storage_;
  std::string destination_;
  std::uint64_t count_ = 0;
  Bytes saved_;
};

}  // namespace lem::server
