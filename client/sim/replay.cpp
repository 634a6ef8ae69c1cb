#include "client/sim/replay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/analysis/recording.hpp"
#include "client/formats/base/input.hpp"
#include "client/formats/open_source.hpp"
#include "client/sim/events.hpp"
#include "core/base/text.hpp"
#include "core/layout/angle_unit.hpp"
#include "core/layout/phasors.hpp"

namespace lem::sim {
namespace {

constexpr std::size_t phasor_columns = 4 * phase_count;

Tape tape_of(const analysis::Recording& recording, const formats::Notify& notify) {
  const std::vector<Channel>& channels = recording.schema.channels;
  Tape tape{.rate = static_cast<unsigned>(std::min(recording.rate() + 0.5, 1e9))};
  if (tape.rate == 0) throw Error(ErrorKind::invalid, "has no rate of 1 or more rows a second, which --replay needs");
  for (const Kind kind : {Kind::voltage_magnitude, Kind::current_magnitude}) {
    std::vector<Phasor> phasors = find_phasors(channels);
    std::erase_if(phasors, [&](Phasor phasor) { return channels[phasor.magnitude].kind != kind; });
    if (phasors.size() < phase_count) {
      throw Error(
          ErrorKind::invalid,
          "lacks three voltage and three current phasors, which --replay needs; `lem push` sends any recording");
    }
    if (phasors.size() > phase_count && notify) {
      const auto name = [&](std::size_t phase) { return quote(channels[phasors[phase].magnitude].name); };
      notify(fmt::format("of {} such phasors, {}, {} and {} are played as the three phases", phasors.size(), name(0),
                         name(1), name(2)));
    }
    for (const auto [magnitude, angle] : std::span(phasors).first(phase_count)) {
      tape.columns.push_back(recording.rows.columns[magnitude]);
      const double degree = one_degree(angle_unit_of(channels[angle]));
      for (double& value : tape.columns.emplace_back(recording.rows.columns[angle])) value /= degree;
    }
  }
  for (const Kind kind : {Kind::frequency, Kind::rocof}) {
    const auto found = std::ranges::find(channels, kind, &Channel::kind);
    tape.columns.push_back(found != channels.end() ? recording.rows.columns[found - channels.begin()]
                                                   : std::vector<double>{});
  }
  return tape;
}

}  // namespace

std::shared_ptr<const Tape> Tape::load(const std::string& path, const formats::Notify& notify) {
  analysis::RecordingReader reader(path, {.notify = notify, .live = false});
  std::vector<std::size_t> all(reader.schema().channels.size());
  std::iota(all.begin(), all.end(), 0);
  const analysis::Recording recording = reader.read(all);
  return std::make_shared<const Tape>(
      formats::naming_input(path, [&] { return tape_of(recording, formats::naming_remarks(path, notify)); }));
}

Replay::Replay(std::shared_ptr<const Tape> tape, std::uint64_t first_row)
    : tape_(std::move(tape)), row_(first_row % tape_->columns[0].size() - 1) {}

void Replay::next(Rows& out, std::size_t row) {
  if (const std::vector<double>& angles = tape_->columns[1]; ++row_ == angles.size()) {
    row_ = 0;
    const double jump = 2 * angles.back() - angles[angles.size() - 2] - angles.front();
    if (std::isfinite(jump)) turned_ = std::remainder(turned_ + jump, 360);
  }
  for (std::size_t i = 0; i < phasor_columns; ++i) {
    const double value = tape_->columns[i][row_];
    out.columns[i][row] = i % 2 == 0 || turned_ == 0 ? value : static_cast<float>(std::remainder(value + turned_, 360));
  }
}

std::optional<double> Replay::extra(std::size_t from_end) const {
  const std::vector<double>& column = tape_->columns[tape_->columns.size() - from_end];
  return column.empty() ? std::nullopt : std::optional(column[row_]);
}

}  // namespace lem::sim
