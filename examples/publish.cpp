// Publishes one second of a voltage: publish_example tcp://127.0.0.1:7118
#include <cmath>
#include <iostream>
#include <lem/publisher.hpp>

int main(int argc, char** argv) try {
  lem::Publisher publisher({.connect = {.address = argc > 1 ? argv[1] : "tcp://127.0.0.1:7118"},
                            .stream = "example",
                            .schema = {.channels = {{"L1MAG", lem::Kind::voltage_magnitude, "V"}}},
                            .rate = 120});
  const lem::Timestamp start = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  lem::Rows rows;
  rows.reset(1);
  for (std::int64_t i = 0; i < 120; ++i) {
    rows.times.push_back(start + std::chrono::nanoseconds(i * 1'000'000'000 / 120));
    rows.columns[0].push_back(7200 + std::sin(static_cast<double>(i)));
  }
  publisher.publish(rows);
  publisher.finish();
  std::cout << publisher.acknowledged_rows() << " rows acknowledged\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
