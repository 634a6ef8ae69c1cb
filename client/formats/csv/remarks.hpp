#pragma once

#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "client/formats/base/source.hpp"

namespace lem::formats::csv {

/// Passes on the first remark on each topic, so that a long file cannot flood the terminal.
class Remarks {
 public:
  explicit Remarks(Notify notify) : notify_(std::move(notify)) {}

  void say(const std::string& message) const {
    if (notify_) notify_(message);
  }

  /// True the first time only. `topic` is a literal.
  bool is_new(std::string_view topic) { return topics_.insert(topic).second; }

 private:
  Notify notify_;
  std::set<std::string_view> topics_;
};

}  // namespace lem::formats::csv
