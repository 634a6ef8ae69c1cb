#pragma once

#include "client/formats/base/input.hpp"
#include "client/formats/base/source.hpp"

namespace lem::formats {

/// Whether a record of a 50 Hz or 60 Hz µPMU comes next, by its interval between samples.
[[nodiscard]] bool is_upmu_record(FileInput& input);

/// Whether a file named .dat holds µPMU records, if perhaps damaged ones, and not text. Reads its first bytes.
[[nodiscard]] bool is_binary_dat(Input& input);

/// The rows of a µPMU's records. `preview` has the same bytes again, and tells whether any record is extended; without
/// one, as on a pipe, the first record decides.
[[nodiscard]] std::unique_ptr<Source> open_dat(std::unique_ptr<Input> input, std::unique_ptr<Input> preview,
                                               Notify notify);

}  // namespace lem::formats
