#include "client/formats/dat_source.hpp"

#include <fmt/core.h>

#include <limits>
#include <utility>

#include "core/base/bytes.hpp"
#include "proto/upmu/record.hpp"

namespace lem::formats {
namespace {

using namespace std::string_view_literals;

/// Reads until `buffer` has `size` bytes. False if the input ends first.
bool fill(Input& input, std::string& buffer, std::size_t size) {
  while (buffer.size() < size) {
    const std::size_t filled = buffer.size();
    buffer.resize(size);
    buffer.resize(filled + input.read(std::span(buffer).subspan(filled)));
    if (buffer.size() == filled) return false;
  }
  return true;
}

/// False at the end, where `buffer` has what there is of a last record.
bool next_record(Input& input, std::string& buffer) {
  buffer.clear();
  return fill(input, buffer, upmu::base_record_size) && fill(input, buffer, upmu::record_size(as_bytes(buffer)));
}

bool has_extended_record(Input& input) {
  for (std::string buffer; next_record(input, buffer);) {
    if (buffer.size() == upmu::extended_record_size) return true;
  }
  return false;
}

class DatSource final : public Source {
 public:
  DatSource(std::unique_ptr<Input> input, bool extended, Notify notify)
      : input_(std::move(input)), notify_(notify ? std::move(notify) : [](const std::string&) {}) {
    if (!advance()) {
      throw Error(ErrorKind::corrupt, fmt::format("has {} bytes, less than one whole µPMU record", buffer_.size()));
    }
    extended_ = extended || record_.extended;
  }

  [[nodiscard]] const Schema& schema() const override { return upmu::schema(extended_); }

  bool read(Rows& rows) override {
    if (!std::exchange(first_, false) && !advance()) {
      if (!buffer_.empty()) notify_(fmt::format("ends {} bytes into a record, which is skipped", buffer_.size()));
      return false;
    }
    if (record_.extended && !extended_) {
      throw Error(ErrorKind::unsupported, "changes to extended records, which a pipe cannot follow; name the file");
    }
    if (record_.extended != extended_ && !std::exchange(told_of_mix_, true)) {
      notify_("has base records among extended ones; the channels that they lack are NaN");
    }
    rows = record_.rows;
    rows.columns.resize(schema().channels.size(), std::vector(rows.size(), std::numeric_limits<double>::quiet_NaN()));
    return true;
  }

 private:
  bool advance() {
    if (!next_record(*input_, buffer_)) return false;
    try {
      upmu::parse_record(as_bytes(buffer_), record_);
    } catch (const Error& error) {
      throw Error(error.kind(),
                  fmt::format("at byte {}, {}; it is damaged, or is not a µPMU's file", offset_, error.what()));
    }
    offset_ += buffer_.size();
    return true;
  }

  std::unique_ptr<Input> input_;
  Notify notify_;
  std::string buffer_;
  upmu::Record record_;
  std::uint64_t offset_ = 0;
  bool extended_ = false;
  bool first_ = true;
  bool told_of_mix_ = false;
};

}  // namespace

bool is_upmu_record(FileInput& input) {
  return input.starts_with("\x55\x55\x05\x41"sv) || input.starts_with("\x00\x00\x20\x41"sv);  // 8.333 and 10 ms
}

bool is_binary_dat(Input& input) {
  // The month is a small 32-bit number. Of text, only UTF-32 has three zero bytes in a row, and it has a mark.
  std::string start;
  return fill(input, start, 12) && start.ends_with("\0\0\0"sv) && !start.starts_with("\xFF\xFE");
}

std::unique_ptr<Source> open_dat(std::unique_ptr<Input> input, std::unique_ptr<Input> preview, Notify notify) {
  return std::make_unique<DatSource>(std::move(input), preview && has_extended_record(*preview), std::move(notify));
}

}  // namespace lem::formats
