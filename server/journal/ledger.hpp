#pragma once

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// Holds the mark of each run, and the ledger. Release 1.0.0 empties it when it starts, so going back to that release
/// leaves no ledger that is out of date.
inline const std::string runs_folder = "runs";

/// What one store is known to have had of a stream.
struct RecordedStream {
  Position kept_from;                    ///< retention has removed what lay before
  std::map<Position, Segment> segments;  ///< each as far as it was synced
};

struct LedgerContent {
  std::array<std::map<std::string, RecordedStream>, all_stores.size()> stores;
  std::optional<Timestamp> clock;  ///< the AgeClock at the last write; nothing if there is no whole ledger
  bool behind = false;             ///< retention may have removed more than it says
};

/// One file that lists the synced segments of all streams, so that a start can tell what has been lost since. Changes
/// are appended, and the file is replaced once most of it is out of date. docs/journal.md has the layout. For one
/// thread.
class Ledger {
 public:
  explicit Ledger(Storage& storage) : storage_(storage) {}

  /// Whether that file in `runs_folder` is the ledger's.
  [[nodiscard]] static bool owns(std::string_view name);

  /// To be called once, before `write`. Passes over damage. Throws `unsupported` for the ledger of a later release.
  [[nodiscard]] LedgerContent read();
  /// Makes what has changed in `indexes` durable. Writes nothing if nothing has, and `clock` has moved little. Throws
  /// `io`.
  void write(std::span<const SegmentIndexPtr> indexes, Timestamp clock);
  /// Leaves word, which needs no room on the disk, that retention goes on though `write` has failed.
  void mark_behind();

 private:
  /// How far a stream has been entered.
  struct Entered {
    Position kept_from;
    Position end;
    bool sealed = false;
  };
  using Progress = std::map<std::pair<Store, std::string>, Entered>;

  static void put_changes(Bytes& out, const SegmentIndex& index, Entered& entered);
  void replace_file(ByteView bytes);

  Storage& storage_;
  Progress entered_;
  Timestamp clock_{};
  std::uint64_t number_ = 0;      ///< of the newest file
  std::uint64_t size_ = 0;        ///< of that file, or 0 if the next write must begin another
  std::uint64_t first_size_ = 0;  ///< of that file when it was new
};

}  // namespace lem::server
