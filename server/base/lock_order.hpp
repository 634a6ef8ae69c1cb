#pragma once

#include "core/base/mutex.hpp"

namespace lem::server {

/// The order of the daemon's locks. A thread that holds one may take only those further down, or one without a rank,
/// such as that of the log or of a SegmentIndex. The notes say what each calls while it is held.
enum class LockOrder {
  udp_port,          ///< hands datagrams to lanes, and logs
  previews,          ///< reads streams
  device,            ///< notes its configuration, has its PMUs recognised, and passes on their rows
  device_directory,  ///< compares rows with those of known PMUs, joins feeds to them, and keeps notes
  feed_merger,       ///< attaches to a stream and appends to it
  note_folder,       ///< posts its writes to the journal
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
