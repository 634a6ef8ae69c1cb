#pragma once

#include <map>

#include "client/formats/base/output.hpp"
#include "common/events/detector.hpp"

namespace lem::cli {

struct EventListOptions {
  events::Thresholds thresholds;
  std::vector<events::EventKind> only;  ///< empty for all kinds
  bool as_json = false;
  /// Prints each event when it has ended, instead of all by their starts at the end.
  bool is_live = false;
  /// The command that fetches the originals of a stream's event, if there is one.
  std::function<std::string(const std::string& stream, const events::Event&)> fetch_command;
};

/// Searches any number of streams, and prints their events.
class EventList {
 public:
  explicit EventList(EventListOptions options) : options_(std::move(options)) {}

  /// Comes before a stream's rows, and again when its channels may have changed.
  void start(const std::string& stream, const Schema& schema);
  void add(const std::string& stream, const Rows& rows);
  /// The stream has no more rows.
  void end(const std::string& stream);
  /// Ends all streams, and prints what is left. After a search without failures, it says so if there were no events,
  /// and throws if no stream could be searched.
  void finish(bool succeeded);

 private:
  struct Search {
    Schema schema;
    std::optional<events::Detector> detector;
    std::vector<events::Event> announced;  ///< those under way, when last asked
  };

  void take(const std::string& stream, std::vector<events::Event> found);
  void announce(const std::string& stream, Search& search, Timestamp now) const;
  void print_held();
  void print(const std::string& stream, const events::Event& event);

  EventListOptions options_;
  formats::Output output_{"-"};
  std::map<std::string, Search> searches_;
  std::map<std::string, std::vector<events::Event>> held_;
  std::size_t held_count_ = 0;
  std::size_t stream_width_ = 6;
  std::uint64_t printed_ = 0;
  std::uint64_t searched_rows_ = 0;
  bool has_passed_over_ = false;
  bool has_searched_ = false;
};

}  // namespace lem::cli
