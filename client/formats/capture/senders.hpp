#pragma once

#include <map>
#include <memory>

#include "client/formats/capture/losses.hpp"
#include "proto/c37118/decoder.hpp"

namespace lem::formats::capture {

/// Decodes the frames of each IDCODE in each flow. A flow without a configuration of its own takes the one that its
/// host last sent for that IDCODE, as a reconnection or data over UDP with commands over TCP needs.
class Senders {
 public:
  static constexpr std::size_t max_senders = 4096;
  /// Of data that waits for a configuration, from all senders together.
  static constexpr std::size_t max_held = std::size_t{64} << 20U;

  using Device = std::shared_ptr<const c37118::Description>;
  using OnRows = std::function<void(const Flow&, const c37118::Config&, std::size_t pmu, const Rows&, const Device&)>;

  Senders(OnRows on_rows, ReportLoss report) : on_rows_(std::move(on_rows)), report_(std::move(report)) {}
  Senders(const Senders&) = delete;
  Senders& operator=(const Senders&) = delete;

  void add(const Flow& flow, const c37118::Frame& frame);
  void finish();

 private:
  using Key = std::tuple<Host, c37118::IdCode, Flow>;
  struct Sender {
    std::unique_ptr<c37118::Decoder> decoder;
    bool sends_config = false;
    Bytes config_frames;
    std::uint64_t configured_at = 0;
    std::size_t held = 0;
    std::uint64_t last_used = 0;
  };

  Sender& sender_of(const Key& key);
  /// Those of the same host and IDCODE, itself included.
  [[nodiscard]] std::vector<Sender*> siblings(const Key& key);
  void decode(const Key& key, Sender& sender, const c37118::Frame& frame);
  void lend(const Key& key, const Sender& lender, Sender& borrower);
  void give_up(Sender& sender);

  OnRows on_rows_;
  ReportLoss report_;
  std::map<Key, Sender> senders_;
  std::size_t held_ = 0;
  std::uint64_t frames_ = 0;
};

}  // namespace lem::formats::capture
