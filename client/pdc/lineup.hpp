#pragma once

#include "client/pdc/presenter.hpp"
#include "client/pdc/station.hpp"

namespace lem::pdc {

/// A stream's number in a lineup.
enum class MemberId : std::size_t {};

/// One stream's row, as part of a frame.
struct Share {
  MemberId member{};
  std::shared_ptr<const Blocks> blocks;
  std::size_t row = 0;
};

/// The PMUs that make up the frames, and the configuration that describes them. A member stays for good.
class Lineup {
 public:
  /// Streams that come from no device are numbered from `first_id`.
  explicit Lineup(c37118::IdCode first_id) : first_id_(first_id) {}

  /// Nothing if the frames have no room for it.
  [[nodiscard]] std::optional<MemberId> join(const std::string& stream,
                                             const std::shared_ptr<const Portrait>& portrait);
  /// Takes up how the member looks in this row.
  void follow(const Share& share);
  /// The configuration, if it is other than at the last call. It must be taken before a frame is made.
  [[nodiscard]] std::optional<Configuration> take_change();
  /// Appends a data frame, with filler for the members that have no share. There is at least one.
  void put_frame(Bytes& out, std::span<const Share> shares);

  [[nodiscard]] std::size_t size() const { return members_.size(); }

 private:
  struct Member {
    std::string stream;
    std::shared_ptr<const Portrait> portrait;
    c37118::IdCode id{};  ///< for when it comes from no device
  };

  [[nodiscard]] c37118::IdCode id_of(const Member& member) const;
  [[nodiscard]] c37118::IdCode unused_id() const;
  void put_in_order();
  [[nodiscard]] Configuration describe() const;

  c37118::IdCode first_id_;
  std::vector<Member> members_;     ///< by MemberId
  std::vector<std::size_t> order_;  ///< in the frames
  std::optional<Configuration> told_;
  const Portrait* leader_ = nullptr;  ///< whose rate and time base the frames have
  bool has_changed_ = false;
  bool must_raise_count_ = false;
  bool must_flag_ = false;
  std::uint16_t raised_ = 0;         ///< added to each PMU's own CFGCNT
  std::int64_t flagged_frames_ = 0;  ///< still to be sent with the sign of a changed configuration
};

}  // namespace lem::pdc
