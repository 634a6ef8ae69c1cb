#include "client/cli/delivery_sink.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "client/cli/command.hpp"
#include "client/formats/folder/records.hpp"
#include "core/layout/kind.hpp"

namespace lem::cli {
namespace {

void commit_unless_empty(formats::Output& output, bool has_rows) {
  if (!has_rows && output.spares_old_file()) {
    notice("no row arrived, so the old file was left as it is");
  } else {
    output.commit();
  }
}

class RowsSink final : public DeliverySink {
 public:
  RowsSink(formats::Output& output, formats::RowWriterOptions options)
      : output_(output), options_(std::move(options)) {}

  void write(const Delivery& delivery) override {
    if (delivery.rows.empty()) return;
    const bool mixes = options_.format == formats::RowFormat::jsonl;
    if (!mixes) only_.check(delivery, "use --format jsonl, or a pattern that names one stream");
    Stream& stream = streams_[delivery.stream];
    if (!stream.writer ||
        (stream.layout != delivery.layout && mixes && stream.layout->schema != delivery.layout->schema)) {
      if (stream.writer) stream.writer->finish();
      options_.stream = delivery.stream;
      stream.writer = formats::make_row_writer(output_, delivery.layout->schema, options_);
    }
    stream.layout = delivery.layout;
    output_.keep();
    has_rows_ = true;
    stream.writer->write(delivery.rows);
  }

  void catch_up() override {
    if (options_.every) each_writer(&formats::RowWriter::catch_up);
  }

  void flush() override { output_.flush(); }

  void finish() override {
    if (output_.has_failed()) return;
    each_writer(&formats::RowWriter::finish);
    commit_unless_empty(output_, has_rows_);
  }

 private:
  struct Stream {
    std::shared_ptr<const Layout> layout;
    std::unique_ptr<formats::RowWriter> writer;
  };

  void each_writer(void (formats::RowWriter::*action)()) {
    for (const auto& [name, stream] : streams_) {
      if (stream.writer) std::invoke(action, *stream.writer);
    }
  }

  formats::Output& output_;
  formats::RowWriterOptions options_;
  OneStream only_;
  std::map<std::string, Stream> streams_;
  bool has_rows_ = false;
};

class FrameSink final : public DeliverySink {
 public:
  explicit FrameSink(formats::Output& output)
      : output_(output), writer_([&output](ByteView bytes) { output.write(bytes); }) {}

  void write(const Delivery& delivery) override {
    only_.check(delivery, "use a pattern that names one stream");
    if (delivery.snapshot) writer_.start(*delivery.layout, *delivery.snapshot);
    if (!delivery.rows.empty()) {
      output_.keep();
      has_rows_ = true;
    }
    delivery.whole ? writer_.add(delivery.frame) : writer_.add(delivery.frame, delivery.kept);
    started_ = true;
  }

  void flush() override { output_.flush(); }

  void finish() override {
    if (output_.has_failed()) {
      // The end mark may well fit where a frame did not.
      const std::string path = output_.named_file();
      if (!path.empty()) formats::folder::seal(path, formats::folder::RecordWalker(path).walk());
      return;
    }
    if (!started_) {
      notice("no frame arrived, so no file was written");
      return;
    }
    writer_.finish();
    commit_unless_empty(output_, has_rows_);
  }

 private:
  formats::Output& output_;
  FileWriter writer_;
  OneStream only_;
  bool started_ = false;
  bool has_rows_ = false;
};

/// A rule may change a kind under rows of text. A .lem file's writer refuses that itself.
bool same_columns(const Schema& a, const Schema& b) {
  return a.has_time == b.has_time && a.has_status == b.has_status &&
         std::ranges::equal(a.channels, b.channels, [](const Channel& one, const Channel& other) {
           // Only an angle's unit can be a guess or a rule's, which changes without the numbers changing.
           return one.name == other.name && (one.unit == other.unit || is_angle(one.kind) || is_angle(other.kind));
         });
}

}  // namespace

void OneStream::check(const Delivery& delivery, std::string_view remedy) {
  if (layout_ && delivery.stream != name_) {
    throw Error(ErrorKind::invalid, fmt::format("both {} and {} match, but this output holds one stream; {}",
                                                quote(name_), quote(delivery.stream), remedy));
  }
  if (layout_ && layout_ != delivery.layout && !same_columns(layout_->schema, delivery.layout->schema)) {
    throw Error(ErrorKind::invalid,
                fmt::format("the channels of {} have changed, which this output cannot follow; use --format jsonl, or "
                            "name the channels",
                            quote(name_)));
  }
  name_ = delivery.stream;
  layout_ = delivery.layout;
}

std::unique_ptr<DeliverySink> make_row_sink(formats::Output& output, formats::RowWriterOptions options) {
  return std::make_unique<RowsSink>(output, std::move(options));
}

std::unique_ptr<DeliverySink> make_frame_sink(formats::Output& output) {
  return std::make_unique<FrameSink>(output);
}

}  // namespace lem::cli
