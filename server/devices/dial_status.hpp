#pragma once

#include <string>

namespace lem::server {

/// A device that the daemon dials, so that one which has never answered can be shown too.
struct DialStatus {
  std::string address;
  unsigned idcode = 0;
  std::string stream;   ///< as configured, so often empty
  std::string trouble;  ///< why the last attempt ended; empty before any has, and once data flows again
};

}  // namespace lem::server
