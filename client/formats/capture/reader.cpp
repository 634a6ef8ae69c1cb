#include "client/formats/capture/reader.hpp"

#include <fmt/core.h>

#include <limits>
#include <utility>

#include "client/formats/capture/catalog.hpp"
#include "client/formats/capture/senders.hpp"
#include "core/base/text.hpp"

namespace lem::formats::capture {
namespace {

using Losses = std::map<Loss, std::uint64_t>;

std::string describe(Loss loss, std::uint64_t count) {
  static constexpr std::array<std::string_view, 6> texts{
      "packets cut short by the capture's snap length (capture with -s 0)",
      "IP datagrams dropped for a missing fragment",
      "holes in TCP, where the capture lacks segments",
      "stretches skipped that are no whole C37.118 frame with a good checksum",
      "malformed configuration frames skipped",
      "data frames dropped because no configuration fits them"};
  return fmt::format("{}: {}", texts.at(static_cast<std::size_t>(loss)), count);
}

/// One reading of the frames.
class Pass {
 public:
  using OnRows = std::function<void(const c37118::Pmu&, const Rows&)>;

  Pass(std::unique_ptr<Frames> frames, Choice choice, OnRows on_rows)
      : frames_(std::move(frames)), choice_(std::move(choice)), on_rows_(std::move(on_rows)) {
    frames_->on_frame = [this](const Flow& flow, const c37118::Frame& frame) { senders_.add(flow, frame); };
    frames_->report = report_;
  }

  /// Takes the next frames. False once all has been passed on.
  bool step() {
    if (ended_) return false;
    if (!frames_->step()) {
      senders_.finish();
      ended_ = true;
    }
    return true;
  }

  /// Throws unless exactly one PMU has matched.
  void require_one() const {
    if (chosen.ambiguous()) {
      throw Error(ErrorKind::invalid,
                  fmt::format("has several PMUs; pick one with {}: {}", chosen.remedy(), chosen.list()));
    }
    if (!chosen.empty()) return;
    if (const auto version = frames_->unknown_version(); version && others_.empty()) {
      throw Error(ErrorKind::unsupported, "cannot be read: " + c37118::explain_version(*version));
    }
    std::string why;
    for (const std::string& remark : remarks()) why += "; " + remark;
    if (!others_.empty()) throw Error(ErrorKind::invalid, "has no such PMU; it has " + others_.list() + why);
    if (losses_.contains(Loss::no_configuration)) {
      throw Error(ErrorKind::invalid,
                  "has C37.118 data, but not the configuration frame that says how to read it; "
                  "start the capture before the device is asked for its CFG-2" +
                      why);
    }
    throw Error(ErrorKind::foreign, "is a capture without C37.118 data frames" + why);
  }

  [[nodiscard]] std::vector<std::string> remarks() const {
    std::vector<std::string> found;
    for (const auto& [loss, count] : losses_) found.push_back(describe(loss, count));
    if (const auto version = frames_->unknown_version()) {
      found.push_back("skipping what a device sent: " + c37118::explain_version(*version));
    }
    if (frames_->truncated()) found.emplace_back("the file ends in the middle of a packet");
    return found;
  }

  Catalog chosen;
  std::optional<PmuKey> only;  ///< what an earlier pass has settled on

 private:
  void take(const Flow& flow, const c37118::Config& config, std::size_t pmu, const Rows& rows,
            const Senders::Device& device) {
    const PmuKey key = PmuKey::of(flow, config, pmu);
    const bool wanted = matches(choice_, flow, config, key) && (!only || key == *only);
    if (wanted || chosen.empty()) (wanted ? chosen : others_).add(key, flow, config.pmus[pmu], rows, device);
    if (wanted && on_rows_) on_rows_(config.pmus[pmu], rows);
  }

  std::unique_ptr<Frames> frames_;
  Choice choice_;
  OnRows on_rows_;
  Catalog others_;
  Losses losses_;
  bool ended_ = false;
  ReportLoss report_ = [this](const Host& sender, Loss loss, std::uint64_t count) {
    if (!only || sender == only->host) losses_[loss] += count;
  };
  Senders senders_{[this](const auto&... rows) { take(rows...); }, report_};
};

class PmuSource final : public Source {
 public:
  PmuSource(std::unique_ptr<Frames> frames, std::unique_ptr<Frames> preview, const SourceOptions& options)
      : notify_(options.notify ? options.notify : [](const std::string&) {}),
        batch_(preview ? 1024 : 1),
        pass_(std::move(frames), options.pmu, [this](const c37118::Pmu& pmu, const Rows& rows) { take(pmu, rows); }) {
    const bool is_surveyed = preview != nullptr;
    if (is_surveyed) survey(std::move(preview), options.pmu);
    while (rows_.empty() && pass_.step()) {
    }
    pass_.require_one();
    if (!is_surveyed) pass_.chosen.add_provenance(schema_);
    validate(schema_);
  }

  [[nodiscard]] const Schema& schema() const override { return schema_; }

  bool read(Rows& rows) override {
    while (rows_.size() < batch_ && pass_.step()) pass_.require_one();
    if (!stranger_.empty()) {
      throw Error(ErrorKind::unsupported, "the PMU gains the channel " + quote(stranger_) +
                                              ", which a pipe cannot follow; save the capture and name the file");
    }
    if (rows_.empty() && !std::exchange(ended_, true)) std::ranges::for_each(pass_.remarks(), notify_);
    rows = std::exchange(rows_, {});
    return !rows.empty();
  }

 private:
  void survey(std::unique_ptr<Frames> frames, const Choice& choice) {
    Pass pass(std::move(frames), choice, {});
    while (pass.step()) {
    }
    if (choice.idcode) pass.chosen.prefer(c37118::IdCode{*choice.idcode});
    pass.require_one();
    pass_.only = pass.chosen.key();
    schema_ = pass.chosen.schema();
    pass.chosen.add_provenance(schema_);
    validate(schema_);
  }

  void follow(const c37118::Pmu& pmu) {
    pmu_ = pmu;
    const Schema now = c37118::schema_of(pmu);
    if (schema_.channels.empty()) schema_ = now;
    places_.clear();
    for (const Channel& channel : now.channels) {
      const auto place = std::ranges::find(schema_.channels, channel.name, &Channel::name);
      if (place == schema_.channels.end()) stranger_ = channel.name;
      places_.push_back(place - schema_.channels.begin());
    }
    if (stranger_.empty() && places_.size() < schema_.channels.size() && !std::exchange(told_of_change_, true)) {
      notify_("the PMU's channels change; each is NaN while the configuration lacks it");
    }
  }

  void take(const c37118::Pmu& pmu, const Rows& rows) {
    if (pmu_ != pmu) follow(pmu);
    if (!stranger_.empty()) return;
    Rows placed{rows.times, rows.status, {}};
    placed.columns.assign(schema_.channels.size(), std::vector(rows.size(), std::numeric_limits<double>::quiet_NaN()));
    for (std::size_t i = 0; i < places_.size(); ++i) placed.columns[places_[i]] = rows.columns[i];
    rows_.append(placed);
  }

  Notify notify_;
  std::size_t batch_;
  Pass pass_;
  Schema schema_;
  std::optional<c37118::Pmu> pmu_;
  std::vector<std::size_t> places_;  ///< in `schema_`, of the channels of `pmu_`
  std::string stranger_;             ///< a channel that has no place
  Rows rows_;
  bool told_of_change_ = false;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Source> read_pmu(std::unique_ptr<Frames> frames, std::unique_ptr<Frames> preview,
                                 const SourceOptions& options) {
  return std::make_unique<PmuSource>(std::move(frames), std::move(preview), options);
}

}  // namespace lem::formats::capture
