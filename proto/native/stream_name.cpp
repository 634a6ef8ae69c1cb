#include "proto/native/stream_name.hpp"

#include <fmt/core.h>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::native {

void check_stream_name(std::string_view name) {
  check_name("stream name", name);
  if (name.find('/') != std::string_view::npos) {
    throw Error(ErrorKind::invalid,
                fmt::format("the stream name {} has a slash, which parts a stream from its channels", quote(name)));
  }
}

}  // namespace lem::native
