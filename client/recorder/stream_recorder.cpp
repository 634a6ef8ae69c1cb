#include "client/recorder/stream_recorder.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/base/text.hpp"

namespace lem::recorder {

namespace folder = formats::folder;
using formats::DiskFile;

StreamRecorder::StreamRecorder(Path folder, const std::string& stream, std::chrono::nanoseconds period,
                               std::uint32_t request, const Recovered& recovered)
    : root_(std::move(folder)),
      relative_(folder::stream_path(stream)),
      request_(request),
      rotation_(period),
      last_name_(recovered.last_name),
      empty_names_(recovered.empty_names),
      overlap_(recovered.overlap),
      open_gap_{.after = recovered.latest} {}

std::uint64_t StreamRecorder::note_gap(const Delivery& gap) {
  open_gap_.rows += gap.lost_rows;
  if (gap.lost_at_source) return gap.lost_rows;
  is_loss_unsynced_ = true;
  return gap.lost_rows - overlap_.note_missing(gap.lost_rows);
}

void StreamRecorder::pass_gap(const Rows& rows, std::uint64_t on_disk) {
  if (rows.empty()) return;
  open_gap_.rows -= on_disk;
  if (!rows.times.empty()) open_gap_.before = rows.times.front();
  if (std::exchange(may_lack_rows_, false) || open_gap_.rows != 0) gaps_.push_back(open_gap_);
  open_gap_ = {.after = rows.times.empty() ? Timestamp::min() : rows.times.back()};
}

void StreamRecorder::write(const Delivery& delivery, Bytes bookmark, Timestamp now) {
  try {
    append(delivery, std::move(bookmark), now);
  } catch (...) {
    file_.reset();
    throw;
  }
}

void StreamRecorder::append(const Delivery& delivery, Bytes bookmark, Timestamp now) {
  if (delivery.snapshot) {
    if (layout_ && layout_->schema != delivery.layout->schema) finish();
    layout_ = delivery.layout;
    lead_in_.emplace(*layout_, *delivery.snapshot);
  }
  if (!lead_in_) throw Error(ErrorKind::corrupt, fmt::format("{} began without a snapshot", quote(delivery.stream)));

  const auto [known, in_gap] = overlap_.take(delivery);
  pass_gap(delivery.rows, in_gap);
  Rows rest;
  if (known != 0) rest.append(delivery.rows, known, delivery.rows.size() - known);
  const Rows& rows = known != 0 ? rest : delivery.rows;
  const std::optional<FrameTimes> times = times_of(rows);

  is_due_ = file_ && (is_due_ || file_->is_full() || rotation_.is_due(times, now));
  if (!file_ || is_due_) lead_in_->prepare();
  if (is_due_ && lead_in_->ready() != nullptr) finish();
  if (file_ && delivery.snapshot) {
    file_->writer().start(*layout_, *delivery.snapshot);
    lead_in_->discard();
  }
  if (!file_ && !rows.empty()) open(rotation_.open(times, now));

  if (file_) {
    FileWriter& writer = file_->writer();
    delivery.whole&& known == 0 ? writer.add(delivery.frame) : writer.add(delivery.frame, spans_after(delivery, known));
    file_->flush(rows, std::exchange(gaps_, {}), std::move(bookmark), now);
    if (!rows.empty() && std::exchange(is_loss_unsynced_, false)) file_->sync_index();
    rotation_.add(times);
  }
  lead_in_->pass(delivery.frame);
}

void StreamRecorder::open(Timestamp start) {
  make_folder();
  const Path path = root_ / relative_;
  for (const std::string& name : std::exchange(empty_names_, {})) {
    std::error_code ignored;
    std::filesystem::remove(folder::file_path(path, name), ignored);
    std::filesystem::remove(folder::index_path(path, name), ignored);
  }
  last_name_ = folder::next_name(last_name_, start);
  file_ = std::make_unique<GrowingFile>(path, last_name_, request_);
  const LeadIn& lead_in = *lead_in_->ready();
  file_->writer().start(*layout_, lead_in.snapshot);
  for (const Bytes& frame : lead_in.frames) file_->writer().add(frame, {});
  lead_in_->discard();
}

void StreamRecorder::make_folder() const {
  Path path = root_;
  for (const Path& part : relative_) {
    std::error_code error;
    if (std::filesystem::create_directory(path / part, error)) DiskFile(path, DiskFile::Mode::read).sync();
    path /= part;
    if (error) throw Error(ErrorKind::io, fmt::format("cannot make {}: {}", printable(path.string()), error.message()));
  }
}

void StreamRecorder::review(Timestamp now) {
  if (file_ && !lead_in_->has_incomplete_rows() && rotation_.is_due(std::nullopt, now)) finish();
  if (!tidied_) tidied_ = now;
  if (!file_ || abs(now - *tidied_) < std::chrono::hours(24)) return;
  tidied_ = now;
  remove_spent_indexes(root_ / relative_);
}

void StreamRecorder::finish() {
  is_due_ = false;
  if (const auto file = std::move(file_)) file->finish();
}

}  // namespace lem::recorder
