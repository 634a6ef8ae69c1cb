#include "client/cli/pmu_sink.hpp"

#include <fmt/core.h>

namespace lem::cli {
namespace {

class PmuSink final : public DeliverySink {
 public:
  explicit PmuSink(const PmuOptions& options)
      : server_(options.server, 1, "A stream decoded by lemstream"),
        presenter_(options.presenter, {.config = [this](const c37118::Config& config) { configure(config); },
                                       .frame = [this](ByteView frame) { send(frame); }}) {
    if (server_.address()) notice("waiting for commands on " + to_string(*server_.address()));
  }

  void write(const Delivery& delivery) override {
    if (delivery.rows.empty()) return;
    if (layout_ && delivery.stream != stream_) {
      throw Error(ErrorKind::invalid, fmt::format("both {} and {} match, but a PMU is one stream; name one of them",
                                                  quote(stream_), quote(delivery.stream)));
    }
    if (layout_ != delivery.layout) presenter_.start(delivery.stream, *delivery.layout);
    stream_ = delivery.stream;
    layout_ = delivery.layout;
    server_.run();
    presenter_.add(delivery.rows);
  }

  void flush() override { server_.run(); }

  void finish() override {
    presenter_.flush();
    if (!server_.finish()) notice("a reader did not take the last frames within 10 s");
  }

 private:
  void configure(const c37118::Config& config) {
    const c37118::Pmu& pmu = config.pmus[0];
    notice(fmt::format("{} is IDCODE {}: {} phasors, {} analogs and {} digital words, {:g} times a second at {:g} Hz",
                       quote(pmu.station), static_cast<unsigned>(config.id), pmu.phasors.size(), pmu.analogs.size(),
                       pmu.digital_words, config.rate(), pmu.nominal_hz));
    server_.configure(0, config);
  }

  void send(ByteView frame) {
    server_.await_room(0);
    server_.send(0, frame);
  }

  pdc::Server server_;
  pdc::Presenter presenter_;
  std::string stream_;
  std::shared_ptr<const Layout> layout_;
};

template <class T>
T number(const std::string& text) {
  T value{};
  assign(value, text);
  return value;
}

}  // namespace

void add_pmu_flags(Command& command, PmuOptions& options) {
  const auto add = [&](const char* name, const char* value, const char* help, const Parser& parse) {
    const auto note = [&options, parse](const std::string& text) {
      options.tuned = true;
      parse(text);
    };
    command.parsed_option(name, value, note, help).group("As a PMU");
  };
  add("--serve-c37118", "ADDRESS", "Wait for a PDC's commands at this tcp:// or udp:// address",
      [&options](const std::string& text) { options.server.listen = pdc::parse_address(text); });
  add("--send-c37118", "ADDRESS", "Send there unasked; with --serve-c37118, the udp:// address for data",
      [&options](const std::string& text) { options.server.to = pdc::parse_address(text); });
  add("--idcode", "NUMBER", "The PMU's IDCODE (default 1)", [&options](const std::string& text) {
    options.server.first_id = options.presenter.id = c37118::IdCode{number<std::uint16_t>(text)};
  });
  add("--rate", "ROWS", "The rows a second to declare (default: from the timestamps)",
      [&options](const std::string& text) { options.presenter.data_rate = pdc::data_rate_of(number<double>(text)); });
  add("--nominal-hz", "50|60", "The grid's frequency (default: from the data)", [&options](const std::string& text) {
    if (text != "50" && text != "60") throw UsageError(quote(text) + " is neither 50 nor 60");
    options.presenter.nominal_hz = number<double>(text);
  });
  add("--status", "stat|lock", "Whether the status word is STAT or a µPMU's lock state (default: by the channels)",
      [&options](const std::string& text) {
        if (text != "stat" && text != "lock") throw UsageError(quote(text) + " is neither stat nor lock");
        options.presenter.status = text == "stat" ? pdc::StatusMeaning::stat : pdc::StatusMeaning::lock;
      });
}

std::unique_ptr<DeliverySink> make_pmu_sink(PmuOptions options, const ConnectOptions& connect) {
  options.server.connect = connect;
  return std::make_unique<PmuSink>(options);
}

}  // namespace lem::cli
