#pragma once

#include "client/cli/command.hpp"
#include "client/cli/delivery_sink.hpp"
#include "client/pdc/presenter.hpp"
#include "client/pdc/server.hpp"

namespace lem::cli {

struct PmuOptions {
  pdc::ServerOptions server;
  pdc::PresenterOptions presenter;
  bool tuned = false;  ///< a flag was given that means nothing without an address

  [[nodiscard]] bool wanted() const { return server.listen || server.to; }
};

void add_pmu_flags(Command& command, PmuOptions& options);
/// Presents one stream as a PMU.
[[nodiscard]] std::unique_ptr<DeliverySink> make_pmu_sink(PmuOptions options, const ConnectOptions& connect);

}  // namespace lem::cli
