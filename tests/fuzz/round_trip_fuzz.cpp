// A layout after its length, then steps that make rows, push them and release frames. Every promise must hold.
#include "tests/core/generators.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/support/promise.hpp"

namespace lem::fuzz {
namespace {

enum class Action : std::uint8_t { noise, level, spread, slope, time, period, status, release, finish, rejoin, count };

struct Step {
  Action action;
  std::uint64_t argument;
};

constexpr std::size_t step_bytes = 9;

class Trip {
 public:
  explicit Trip(const Layout& layout) : layout_(layout), encoder_(layout), decoder_(layout) {
    sent_.reset(layout.codecs.size());
  }

  void take(Step step) {
    const auto number = std::bit_cast<double>(step.argument);
    if (step.action == Action::noise) push(step.argument % 128);
    if (step.action == Action::level) level_ = number;
    if (step.action == Action::spread) spread_ = number;
    if (step.action == Action::slope) slope_ = number;
    if (step.action == Action::time) time_ = step.argument;
    if (step.action == Action::period) period_ = step.argument;
    if (step.action == Action::status) status_ = static_cast<Status>(step.argument);
    if (step.action == Action::release) encoder_.release(step.argument % (encoder_.waiting_rows() + 1), sink_);
    if (step.action == Action::finish) encoder_.finish(sink_);
    if (step.action == Action::rejoin) {
      encoder_.release(encoder_.waiting_rows(), sink_);
      decoder_ = StreamDecoder(layout_, encoder_.snapshot());
    }
  }

  [[nodiscard]] std::size_t values() const { return sent_.size() * sent_.columns.size(); }
  [[nodiscard]] bool all_came_back() const { return checked_ == sent_.size(); }

 private:
  void push(std::size_t count) {
    Rows rows;
    rows.reset(layout_.codecs.size());
    for (std::size_t row = 0; row < count; ++row) {
      if (layout_.schema.has_time) rows.times.push_back(test::at_ns(static_cast<std::int64_t>(time_ += period_)));
      if (layout_.schema.has_status) rows.status.push_back(status_);
      for (auto& column : rows.columns) column.push_back(spread_ == 0 ? level_ : level_ + spread_ * random_.noise());
      if (slope_ != 0) level_ += slope_;
    }
    sent_.append(rows);
    encoder_.push(rows, sink_);
  }

  void check(const Frame& frame) {
    Rows rows;
    decoder_.decode(frame.bytes, rows);
    require(encoder_.snapshot() == decoder_.snapshot(), "the snapshots of encoder and decoder differ");
    require(checked_ + rows.size() <= sent_.size(), "more rows came back than were sent");
    for (std::size_t row = 0; row < rows.size(); ++row, ++checked_) {
      require(!layout_.schema.has_time || rows.times[row] == sent_.times[checked_], "a time changed");
      require(!layout_.schema.has_status || rows.status[row] == sent_.status[checked_], "a status word changed");
      for (std::size_t i = 0; i < rows.columns.size(); ++i) {
        require(test::keeps_promise(layout_.codecs[i], sent_.columns[i][checked_], rows.columns[i][row]),
                "a value breaks its profile's promise");
      }
    }
  }

  Layout layout_;
  StreamEncoder encoder_;
  StreamDecoder decoder_;
  FrameSink sink_ = [this](Frame&& frame) { check(frame); };
  Rows sent_;
  std::size_t checked_ = 0;
  test::Random random_{1};
  double level_ = 100;
  double spread_ = 1;
  double slope_ = 0;
  std::uint64_t time_ = test::some_second;
  std::uint64_t period_ = 20'000'000;
  Status status_ = 0;
};

}  // namespace

std::vector<Bytes> seeds() {
  constexpr std::array numbers{0.0, -0.0, 0.01, 1.0, 179.9, -7200.5, 1e308, 5e-324, test::infinity, test::not_a_number};
  std::vector<Bytes> all;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    test::Random random(seed);
    Bytes& bytes = all.emplace_back();
    put_sized(bytes, serialize(test::random_layout(random)));
    for (int step = 0; step < 6; ++step) {
      put_fixed(bytes, Action::noise);
      put_fixed(bytes, random.bits());
      put_fixed(bytes, static_cast<Action>(random.below(static_cast<std::size_t>(Action::count))));
      put_fixed(bytes, numbers[random.below(numbers.size())]);
    }
  }
  return all;
}

void run(ByteView input, std::uint8_t /*choice*/) {
  ByteReader in(input, "the input");
  Layout layout;
  if (!accepts([&] { layout = parse_layout(in.sized()); })) return;
  // The check below is channel by channel.
  for (CodecSettings& codec : layout.codecs) codec.may_idle = false;
  Trip trip(layout);
  while (in.remaining() >= step_bytes && trip.values() < enough_values / 10) {
    trip.take({static_cast<Action>(in.fixed<std::uint8_t>() % static_cast<unsigned>(Action::count)),
               in.fixed<std::uint64_t>()});
  }
  trip.take({Action::finish, 0});
  require(trip.all_came_back(), "rows are missing");
}

}  // namespace lem::fuzz
