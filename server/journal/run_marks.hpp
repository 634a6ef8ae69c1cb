#pragma once

#include "server/base/record.hpp"
#include "server/journal/storage.hpp"

// The empty files whose names tell a run of the daemon about those before it.
namespace lem::server {

/// A folder that release 1.0.0 made has files but no mark of codec version 2, which is written before any other file.
[[nodiscard]] CodecVersion default_codec_version(Storage& storage);

/// Above `newest_stored`, and well above where every earlier run began: subscribers may hold epochs that never reached
/// the disk, and a gateway's clock may start in 1970.
[[nodiscard]] EpochId choose_first_epoch(Storage& storage, EpochId newest_stored, Timestamp wall);

/// Leaves this run's marks, and removes those of earlier runs.
void mark_run(Storage& storage, EpochId first_epoch, CodecVersion codec_version);

}  // namespace lem::server
