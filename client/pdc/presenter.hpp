#pragma once

#include <functional>

#include "client/pdc/mapping.hpp"
#include "lem/settings.hpp"

namespace lem::pdc {

enum class StatusMeaning {
  stat,  ///< C37.118's STAT
  lock,  ///< a µPMU's lock state, of which only the bits that STAT uses for errors and lost sync pass
};

/// What is unset follows from the stream.
struct PresenterOptions {
  c37118::IdCode id{1};
  std::optional<std::int16_t> data_rate;
  std::optional<double> nominal_hz;
  std::optional<StatusMeaning> status;
};

/// DATA_RATE for so many rows a second. Throws if it has no such value.
[[nodiscard]] std::int16_t data_rate_of(double rate);

/// Turns one decoded stream into a PMU's configurations and data frames, without sockets.
class Presenter {
 public:
  struct Output {
    std::function<void(const c37118::Config&)> config;  ///< before the first frame, and at each change
    std::function<void(ByteView)> frame;
  };

  Presenter(PresenterOptions options, Output output) : options_(options), output_(std::move(output)) {}

  /// The rows that follow have this layout. Throws if they have no times.
  void start(const std::string& stream, const Layout& layout);
  /// The first few rows wait until they have shown their rate. Throws if their times never advance.
  void add(const Rows& rows);
  /// Sends the rows that wait.
  void flush();

 private:
  void configure();
  void send(const Rows& rows);

  PresenterOptions options_;
  Output output_;
  std::string stream_;
  std::optional<Mapping> mapping_;
  Status passing_ = 0;  ///< the bits of the status word that go into STAT
  bool lossy_ = false;
  bool settled_ = false;  ///< `config_` is that of the present layout
  Rows held_;
  std::optional<c37118::Config> config_;
  std::int64_t flagged_rows_ = 0;  ///< still to be sent with the sign of a changed configuration
};

}  // namespace lem::pdc
