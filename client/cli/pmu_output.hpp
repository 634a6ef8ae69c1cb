#pragma once

#include "client/cli/command.hpp"
#include "client/pdc/concentrator.hpp"
#include "client/pdc/server.hpp"

namespace lem::cli {

struct PmuOptions {
  pdc::ServerOptions server{.takes_device_ids = true};
  pdc::ConcentratorOptions concentrator;
  bool tuned = false;  ///< a flag was given that means nothing without an address

  [[nodiscard]] bool wanted() const { return server.listen || server.to; }
  /// Throws `UsageError` for flags that lack an address.
  void check() const;
};

void add_pmu_flags(Command& command, PmuOptions& options);

/// Decoded streams on the network as C37.118. It works only inside its members.
class PmuOutput {
 public:
  using Clock = pdc::Clock;

  /// Where its rows come from. None of these may wait.
  struct Input {
    std::function<bool()> read;  ///< passes on a delivery if there is one, and says whether
    std::function<bool()> has_ended;
    std::function<void()> pause = [] {};  ///< called instead of `read` while no rows are wanted
  };

  /// Returns once it listens and its outgoing connection stands.
  explicit PmuOutput(const PmuOptions& options);

  [[nodiscard]] pdc::Concentrator& concentrator() { return concentrator_; }
  /// Serves until all rows have gone out or it is interrupted. It reads none after `duration`, and then waits only
  /// for the length of the delay.
  void run(const Input& input, std::optional<std::chrono::nanoseconds> duration);

 private:
  void configure(const pdc::Configuration& configuration);
  void serve(const Input& input, Clock::time_point end);
  void send_and_wait(Clock::duration longest);

  pdc::Server server_;
  pdc::Concentrator concentrator_;
  bool told_of_twins_ = false;
};

}  // namespace lem::cli
