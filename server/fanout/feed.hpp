#pragma once

#include "proto/pattern.hpp"
#include "server/streams/stream.hpp"

namespace lem::server {

/// What a subscriber asked for, as each of its feeds needs it.
struct Request {
  proto::Patterns patterns;
  EpochId since{};  ///< epochs from this one on began after the subscriber first connected
};

/// One stream as one subscriber gets it: a cursor, and the choice of channels. It queues nothing.
class Feed {
 public:
  /// `resume` is where the subscriber's decoder stands, if it has one. `wake` asks for `produce`, from any thread.
  Feed(std::shared_ptr<Stream> stream, const Request& request, proto::Handle handle, std::optional<Position> resume,
       std::function<void()> wake);
  Feed(const Feed&) = delete;
  Feed& operator=(const Feed&) = delete;
  ~Feed();

  /// Appends about `budget` bytes of messages, and says whether there may be more at once.
  bool produce(Bytes& out, std::size_t budget);

 private:
  void join(Bytes& out, std::optional<EpochId> since);
  void select(const std::shared_ptr<const Epoch>& epoch, Bytes& out);
  void start(const Checkpoint& checkpoint, Bytes& out);
  void send(const Record& record, Bytes& out);

  std::shared_ptr<Stream> stream_;
  const Request& request_;
  proto::Handle handle_;
  Follower follower_;
  std::optional<Position> cursor_;
  std::shared_ptr<const Epoch> epoch_;
  std::optional<Selection> selection_;  ///< for `epoch_`; absent if none of its channels is wanted
  bool bound_ = false;                  ///< the subscriber knows the handle
  bool skipped_ = false;                ///< rows were left out on purpose since the last frame
  std::vector<RecordPtr> records_;
};

}  // namespace lem::server
