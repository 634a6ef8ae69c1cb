#include "client/recorder/lead_in.hpp"

#include <algorithm>
#include <utility>

#include "core/format/frame.hpp"

namespace lem::recorder {

LeadInMaker::LeadInMaker(const Layout& layout, const Bytes& snapshot)
    : decoder_(layout, snapshot), ready_(LeadIn{snapshot}) {}

void LeadInMaker::prepare() {
  if (growing_ || (ready_ && ready_->frames.empty())) return;
  growing_ = {decoder_.snapshot()};
  owed_ = incomplete_;
  promote();
}

void LeadInMaker::discard() {
  ready_.reset();
  growing_.reset();
}

void LeadInMaker::pass(ByteView frame) {
  Rows rows;
  decoder_.decode(frame, rows);
  ByteReader header(frame, "a frame");
  incomplete_ = incomplete_ + read_header(header).rows - rows.size();
  owed_ -= std::min(owed_, rows.size());
  if (ready_) ready_->frames.emplace_back(frame.begin(), frame.end());
  if (growing_) growing_->frames.emplace_back(frame.begin(), frame.end());
  promote();
}

void LeadInMaker::promote() {
  if (growing_ && owed_ == 0) ready_ = std::exchange(growing_, std::nullopt);
}

}  // namespace lem::recorder
