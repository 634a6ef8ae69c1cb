#pragma once

#include "core/base/mutex.hpp"

namespace lem::server {

/// The order of the daemon's locks. A thread that holds one may take only those further down, or one without a rank,
/// such as that of the log or of a SegmentIndex. The notes say what each calls while it is held.
enum class LockOrder {
  previews,          ///< reads streams
  device_directory,  ///< asks devices for their state
  device,            ///< notes its configuration, attaches to streams and appends to them
  known_devices,     ///< posts its writes to the journal
  stream_registry,   ///< opens streams, and tells subscriptions and the fleet publisher of them
  stream,            ///< queues records for the journal, and wakes readers
  history_mailbox,   ///< wakes a reader
  subscription,      ///< wakes its connection
  fleet_publisher,   ///< wakes its thread
  catalog,           ///< looks into segment indexes
  journal,           ///< logs
  roster,            ///< reads its entries
};

}  // namespace lem::server
