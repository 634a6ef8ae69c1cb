#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "lem/rows.hpp"

namespace lem::python {

/// How long work tells of itself.
struct Hooks {
  std::function<void(const std::string&)> notify;
  std::function<void()> check;  ///< called often; it throws if the work should end
};

/// Consecutive rows of one stream, with the same channels throughout.
struct Part {
  std::string stream;
  Schema schema;
  Rows rows;
};

/// Joins batches into columns that Python can take over as they are.
class Collector {
 public:
  /// Adds `count` rows from `first` on. Without any, it only notes the channels of a stream that has no part yet.
  void add(const std::string& stream, const Schema& schema, const Rows& rows, std::size_t first, std::size_t count);
  /// The rows of `stream` since the last `take`.
  [[nodiscard]] std::size_t size(const std::string& stream) const;
  [[nodiscard]] std::size_t streams() const { return streams_.size(); }
  /// Each stream's parts come in their order.
  [[nodiscard]] std::vector<Part> take();

 private:
  std::map<std::string, std::vector<Part>> streams_;
};

}  // namespace lem::python
