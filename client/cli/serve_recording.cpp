#include "client/cli/serve_recording.hpp"

#include "client/cli/interrupt.hpp"

namespace lem::cli {

void serve_recording(const RecordingToServe& recording, PmuOptions options) {
  formats::Playback playback(recording.path, recording.playback);
  options.concentrator.may_be_several = playback.streams() > 1;
  options.concentrator.is_interleaved = true;
  options.concentrator.pace.is_history = options.concentrator.pace.is_finite = true;
  options.server.connect.notify = notice;
  PmuOutput output(options);
  defer_interrupts();
  defer_hangups();

  std::uint64_t wanted = recording.count.value_or(std::numeric_limits<std::uint64_t>::max());
  const auto read = [&] {
    auto delivery = playback.next();
    if (!delivery) {
      wanted = 0;
    } else if (!delivery->layout) {
      output.concentrator().end(delivery->stream, pdc::Now::read());
    } else {
      Rows rows;
      rows.append(delivery->rows, 0, std::min<std::uint64_t>(delivery->rows.size(), wanted));
      wanted -= rows.size();
      delivery->rows = std::move(rows);
      output.concentrator().add(*delivery, pdc::Now::read());
    }
    return true;
  };
  output.run({read, [&wanted] { return wanted == 0; }}, recording.duration);
  playback.require_intact();
}

}  // namespace lem::cli
