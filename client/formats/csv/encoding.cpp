#include "client/formats/csv/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::string_view_literals;

std::shared_ptr<void> converter_from(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return nullptr;
  return {converter, iconv_close};
}

// Takes what it can off `bytes`. Returns false at an invalid sequence, as opposed to an incomplete one.
bool convert_some(iconv_t converter, std::string& bytes, std::string& text) {
  char* in = bytes.data();
  std::size_t in_left = bytes.size();
  int problem = E2BIG;
  while (problem == E2BIG) {
    std::array<char, 4096> buffer;
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    problem = iconv(converter, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1) ? errno : 0;
    text.append(buffer.data(), out);
  }
  bytes.erase(0, bytes.size() - in_left);
  return problem != EILSEQ;
}

void refuse_other_formats(std::string_view start) {
  const auto refuse = [](const std::string& what) { throw Error(ErrorKind::foreign, "is " + what); };
  if (start.starts_with("\x1F\x8B")) refuse("compressed with gzip; unpack it, or pipe it in through zcat");
  if (start.starts_with("PK\x03\x04")) refuse("a zip archive or a workbook; unpack it, or save the sheet as CSV");
  if (start.starts_with("\xD0\xCF\x11\xE0")) refuse("a workbook; save the sheet as CSV");
}

std::optional<std::string> wide_encoding(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (start.size() < 4) return std::nullopt;
  if (start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0) return "UTF-16LE";
  if (start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0) return "UTF-16BE";
  return std::nullopt;
}

}  // namespace

Transcoder::Transcoder(const std::optional<std::string>& encoding) : decided_(encoding.has_value()) {
  if (encoding) open(*encoding);
}

void Transcoder::open(const std::string& encoding) {
  encoding_ = encoding;
  converter_ = converter_from(encoding);
  if (!converter_) {
    throw Error(ErrorKind::invalid, "the encoding " + quote(encoding) + " is unknown; `iconv -l` lists the names");
  }
}

void Transcoder::convert(std::string_view bytes, std::string& text) {
  pending_ += bytes;
  if (!decided_) {
    const bool short_line = pending_.size() > 1 && pending_.ends_with('\n') &&
                            pending_.find('\0') == std::string::npos && static_cast<signed char>(pending_.front()) > 0;
    if (pending_.size() < 4 && !bytes.empty() && !short_line) return;
    decided_ = true;
    refuse_other_formats(pending_);
    if (const auto encoding = wide_encoding(pending_)) open(*encoding);
  }
  if (!converter_) {
    text += pending_;
    pending_.clear();
    return;
  }
  offset_ += bytes.size();
  if (!convert_some(converter_.get(), pending_, text) || (bytes.empty() && !pending_.empty())) {
    throw Error(ErrorKind::corrupt, fmt::format("is not {} text near byte {}; name its encoding with --encoding",
                                                printable(encoding_), offset_ - std::min(offset_, pending_.size())));
  }
}

std::optional<std::string> from_code_page(std::string_view text) {
  std::string without_controls(text);
  std::erase_if(without_controls, [](unsigned char c) { return c < ' ' || c == 0x7F; });
  if (printable(without_controls) == without_controls) return std::nullopt;
  static thread_local const std::shared_ptr<void> converter = converter_from("WINDOWS-1252");
  std::string bytes(text);
  std::string converted;
  if (!converter || !convert_some(converter.get(), bytes, converted)) return std::nullopt;
  return converted;
}

}  // namespace lem::formats::csv
