#pragma once

#include "proto/native/source_rows.hpp"

namespace lem::client {

/// What Subscriber::bookmark holds. docs/protocol.md has its bytes.
struct StreamBookmark {
  struct Place {
    native::Cursor cursor;    ///< at the frame that began the first row that has not been delivered
    native::Position passed;  ///< the gap records before it have been delivered
  };

  native::EpochId since{};  ///< when the subscription began, or 0
  std::string stream;
  std::vector<Place> places;  ///< one for each backlog, and one for the stream's current rows
  std::vector<native::SourceRows::Run> delivered;
};

[[nodiscard]] Bytes serialize(const StreamBookmark& bookmark);
/// Throws for damaged bytes.
[[nodiscard]] StreamBookmark parse_bookmark(ByteView bytes);

}  // namespace lem::client
