// Prints the next 120 values of a voltage: subscribe_example tcp://127.0.0.1:7119
#include <iostream>
#include <lem/subscriber.hpp>

int main(int argc, char** argv) try {
  lem::Subscriber subscriber(
      {.connect = {.address = argc > 1 ? argv[1] : "tcp://127.0.0.1:7119"}, .patterns = {"*/L1MAG"}});
  for (std::size_t printed = 0; printed < 120;) {
    const auto delivery = subscriber.next();
    if (!delivery) continue;
    if (delivery->lost_rows != 0) std::cerr << delivery->lost_rows << " rows are missing\n";
    for (std::size_t row = 0; row < delivery->rows.size(); ++row, ++printed) {
      std::cout << delivery->stream << ' ' << delivery->rows.columns[0][row] << '\n';
    }
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
