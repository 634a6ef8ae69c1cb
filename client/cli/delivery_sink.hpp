#pragma once

#include <memory>

#include "client/formats/row_writer.hpp"
#include "lem/subscriber.hpp"

namespace lem::cli {

/// Where `lem sub` puts what it receives.
class DeliverySink {
 public:
  virtual ~DeliverySink() = default;

  /// Never given a gap. Throws for a stream or a change of channels that the output cannot hold.
  virtual void write(const Delivery& delivery) = 0;
  /// See RowWriter::catch_up.
  virtual void catch_up() {}
  /// Nothing more is at hand for the moment.
  virtual void flush() = 0;
  /// Also called after a failure, to leave what was received in good order.
  virtual void finish() = 0;
};

/// For an output that holds one stream with fixed channels.
class OneStream {
 public:
  /// Throws if `delivery` differs in either from those before it. `remedy` is the advice for a second stream.
  void check(const Delivery& delivery, std::string_view remedy);

 private:
  std::string name_;
  std::shared_ptr<const Layout> layout_;
};

/// Writes decoded rows. Only JSON lines can hold several streams.
[[nodiscard]] std::unique_ptr<DeliverySink> make_row_sink(formats::Output& output, formats::RowWriterOptions options);
/// Writes the frames of one stream as they came, as a .lem file.
[[nodiscard]] std::unique_ptr<DeliverySink> make_frame_sink(formats::Output& output);

}  // namespace lem::cli
