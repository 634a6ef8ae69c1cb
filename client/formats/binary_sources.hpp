#pragma once

#include <deque>
#include <exception>
#include <memory>
#include <string>

#include "client/formats/base/input.hpp"
#include "client/formats/base/source.hpp"
#include "lem/file.hpp"

namespace lem::formats {

/// Little-endian floating-point numbers of `value_bytes`, 4 or 8, as one channel "value" without times.
class RawSource final : public Source {
 public:
  RawSource(std::unique_ptr<Input> input, std::size_t value_bytes);

  [[nodiscard]] const Schema& schema() const override { return schema_; }
  bool read(Rows& rows) override;

 private:
  std::unique_ptr<Input> input_;
  std::size_t value_bytes_;
  Schema schema_{.channels = {{.name = "value"}}, .has_time = false};
  std::string buffer_;
  std::size_t filled_ = 0;
};

/// The rows of a .lem file.
class LemSource final : public Source {
 public:
  explicit LemSource(std::unique_ptr<Input> input);

  [[nodiscard]] const Schema& schema() const override { return schema_; }
  bool read(Rows& rows) override;

  [[nodiscard]] const FileReader& reader() const { return reader_; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }

 private:
  bool feed();

  std::unique_ptr<Input> input_;
  FileReader reader_;
  Schema schema_;
  std::string buffer_;
  std::string_view unfed_;
  std::uint64_t bytes_read_ = 0;
  std::deque<Rows> decoded_;
  std::exception_ptr damage_;  ///< told once the intact rows before it have been given out
};

}  // namespace lem::formats
