#pragma once

#include <map>

#include "client/pdc/timetable.hpp"
#include "lem/subscriber.hpp"

namespace lem::pdc {

struct ConcentratorOptions {
  PresenterOptions presenter;
  PaceOptions pace;
  c37118::IdCode first_id{1};   ///< for streams that come from no device
  bool may_be_several = true;   ///< more than one stream can match
  bool is_interleaved = false;  ///< old rows of all streams come in time order, as from a recording
};

/// Makes one C37.118 stream of any number of decoded streams, without sockets or a clock of its own.
class Concentrator {
 public:
  /// Streams past this many are not even looked at.
  static constexpr std::size_t max_streams = 4096;

  struct Output {
    std::function<void(const Configuration&)> configuration;  ///< before the first frame, and at each change
    std::function<void(ByteView)> frame;
    std::function<bool()> has_reader;
    Notify notify;
  };

  Concentrator(const ConcentratorOptions& options, Output output);

  /// Rows of `stream` may come soon, so the first configuration waits a little for them.
  void expect(const std::string& stream, Moment now);
  /// Bytes have come that complete no delivery. A large frame of old rows can take long on a thin link.
  void note_bytes(Moment now);
  /// Throws if the only stream cannot be served. One of several is left out, with a notice.
  void add(const Delivery& delivery, const Now& now);
  /// No more rows come of one stream, or of any.
  void end(const std::string& stream, const Now& now);
  void end_all(const Now& now);

  /// Gives out what is due, and returns when to be called again. Throws if the first streams differ in rate.
  Moment step(Moment now);
  [[nodiscard]] bool wants_rows(Moment now);
  [[nodiscard]] bool empty() const { return gathered_.empty() && timetable_.empty(); }
  [[nodiscard]] Seconds delay() const { return timetable_.delay().wanted(); }

 private:
  struct Stream {
    Presenter presenter;
    std::shared_ptr<const Layout> layout;
    bool is_unfit = false;  ///< its layout cannot be served
    bool has_rows = false;
    bool has_ended = false;
    Seconds max_latency{};
    Moment heard = long_ago;
    Seconds lead{};  ///< of its latest rows over twice real time
    Moment error_checked = long_ago;
    std::optional<MemberId> member;
    std::string refusal;  ///< why it is left out, as the user has been told
  };
  using Entry = std::map<std::string, Stream>::iterator;

  struct Gathered {
    Entry stream;
    std::shared_ptr<const Blocks> blocks;
    Now arrival;
  };

  Entry find(const std::string& stream, Moment now);
  void check_vector_error(Entry stream, const Delivery& delivery, Moment now);
  void take(Entry stream, Blocks blocks, const Now& now);
  [[nodiscard]] Moment end_of_gathering() const;
  void begin(Moment now);
  /// Whether the rows of `stream` go into the frames.
  bool admit(Entry stream, const std::shared_ptr<const Portrait>& portrait, Moment now);
  void leave_out(Entry stream, const std::string& reason);
  void announce();
  void tell_of_delay();

  ConcentratorOptions options_;
  Output output_;
  Timetable timetable_;
  Lineup lineup_;
  std::map<std::string, Stream> streams_;
  std::vector<Gathered> gathered_;  ///< until the first configuration
  std::size_t gathered_bytes_ = 0;
  Moment last_newcomer_ = long_ago;
  Moment last_old_rows_ = long_ago;
  Moment bytes_since_ = long_ago;  ///< without a pause or a delivery
  Moment last_bytes_ = long_ago;
  Seconds longest_latency_{};  ///< of the streams that are gathered
  std::optional<Moment> began_;
  bool has_ended_ = false;
  double rate_ = 0;
  bool rate_is_chosen_ = false;
  Moment rate_heard_ = long_ago;
  std::optional<Seconds> told_delay_;
  bool told_of_error_ = false;
  bool told_of_waiting_ = false;
};

}  // namespace lem::pdc
