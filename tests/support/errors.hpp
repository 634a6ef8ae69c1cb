#pragma once

#include <gmock/gmock.h>

#include "lem/error.hpp"

namespace lem::test {

/// The message of the lem::Error that `action` throws, or a text that says it did not.
template <class Action>
std::string error_of(Action action) {
  try {
    static_cast<void>(action());
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

}  // namespace lem::test

#define LEM_EXPECT_ERROR(expression, part) \
  EXPECT_THAT(lem::test::error_of([&] { return expression; }), testing::HasSubstr(part))
