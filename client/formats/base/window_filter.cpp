#include "client/formats/base/window_filter.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/text/time_format.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

class WindowSource final : public Source {
 public:
  WindowSource(std::unique_ptr<Source> source, const SourceOptions& options)
      : source_(std::move(source)), filter_(options.window, options.notify) {}

  [[nodiscard]] const Schema& schema() const override { return source_->schema(); }

  bool read(Rows& rows) override {
    while (source_->read(rows)) {
      filter_.apply(rows);
      if (!rows.empty()) return true;
    }
    filter_.finish();
    return false;
  }

 private:
  std::unique_ptr<Source> source_;
  WindowFilter filter_;
};

}  // namespace

void WindowFilter::reject_untimed() {
  throw Error(ErrorKind::invalid, "its rows have no times, so --from and --until cannot choose among them");
}

void WindowFilter::apply(Rows& rows) {
  seen_.add(rows);
  if (window_.is_set() && rows.times.size() != rows.size()) reject_untimed();
  if (!std::ranges::all_of(rows.times, [this](Timestamp time) { return window_.contains(time); })) {
    Rows inside;
    inside.reset(rows.columns.size());
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (window_.contains(rows.times[row])) inside.append(rows, row, 1);
    }
    rows = std::move(inside);
  }
  kept_.add(rows);
  for (const Timestamp time : rows.times) {
    if (time < last_ && steps_back_++ == 0)
      first_step_ = fmt::format("from {} to {}", format_time(last_), format_time(time));
    last_ = time;
  }
}

void WindowFilter::count_inside(const Extent& rows) {
  seen_.add(rows);
  kept_.add(rows);
}

void WindowFilter::finish() {
  const Notify notify = std::exchange(notify_, nullptr);
  if (!notify) return;
  if (steps_back_ != 0) {
    notify(fmt::format("rows come as they were recorded, which is out of time order: the time steps back {} {}",
                       steps_back_ == 1 ? "once," : fmt::format("{} times, first", steps_back_), first_step_));
  }
  if (kept_.rows != 0) return;
  notify(seen_.has_times() ? fmt::format("no rows lie in the window; the recording runs from {} to {}",
                                         format_time(seen_.earliest), format_time(seen_.latest))
                           : "holds no rows");
}

std::unique_ptr<Source> select_window(std::unique_ptr<Source> source, const SourceOptions& options) {
  if (!options.window.is_set()) return source;
  return std::make_unique<WindowSource>(std::move(source), options);
}

}  // namespace lem::formats
