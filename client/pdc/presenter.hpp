#pragma once

#include <memory>

#include "client/pdc/mapping.hpp"
#include "lem/settings.hpp"

namespace lem::pdc {

enum class StatusMeaning {
  stat,  ///< C37.118's STAT
  lock,  ///< a µPMU's lock state, of which only the bits that STAT uses for errors and lost sync pass
};

/// What is unset follows from the stream.
struct PresenterOptions {
  std::optional<std::int16_t> data_rate;
  std::optional<double> nominal_hz;
  std::optional<StatusMeaning> status;
};

/// DATA_RATE for so many rows a second. Throws if it has no such value.
[[nodiscard]] std::int16_t data_rate_of(double rate);

/// How a stream looks as one PMU.
struct Portrait {
  c37118::Description description;  ///< with both forms; its IDCODEs are 0 unless it is `of_device`
  bool of_device = false;
  bool has_cfg3 = false;  ///< the device itself sent one
  double rate = 0;        ///< of its rows, whatever is declared
  Bytes filler;           ///< its block while it is absent

  bool operator==(const Portrait&) const = default;
};

/// Rows of one stream, each as its PMU's part of a data frame.
struct Blocks {
  std::shared_ptr<const Portrait> portrait;
  std::vector<Timestamp> times;
  std::vector<std::uint8_t> time_qualities;
  Bytes bytes;

  [[nodiscard]] ByteView block(std::size_t row) const {
    return ByteView(bytes).subspan(row * portrait->filler.size(), portrait->filler.size());
  }
};

/// Turns one decoded stream into one PMU.
class Presenter {
 public:
  Presenter(std::string stream, PresenterOptions options) : stream_(std::move(stream)), options_(options) {}

  /// The rows that follow have this layout, and none may wait. Throws if they have no times.
  void start(const Layout& layout);
  /// Unless the device has told its rate, the first few rows wait until they have shown it. Throws if their times never
  /// advance.
  [[nodiscard]] Blocks add(const Rows& rows);
  /// Gives the rows that wait.
  [[nodiscard]] Blocks flush();

 private:
  [[nodiscard]] std::int16_t declared_rate() const;
  [[nodiscard]] c37118::Description describe(std::int16_t data_rate) const;
  void settle();
  Blocks present(const Rows& rows);

  std::string stream_;
  PresenterOptions options_;
  std::optional<Mapping> mapping_;
  Status passing_ = 0;  ///< the bits of the status word that go into STAT
  bool is_modified_ = false;
  bool is_settled_ = false;  ///< `portrait_` is that of the present layout
  Rows held_;
  std::shared_ptr<const Portrait> portrait_;
  c37118::Pmu pmu_;  ///< what `portrait_` means
};

}  // namespace lem::pdc
