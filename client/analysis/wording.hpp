#pragma once

#include <vector>

#include "client/analysis/comparison.hpp"
#include "client/formats/base/aligned.hpp"

// What the text and the page both say of a comparison.
namespace lem::analysis {

/// Pairs of a label and a statement: on the rows, times, status words, the whole device and unpaired channels.
[[nodiscard]] std::vector<formats::Line> overview(const Comparison& comparison);
/// Such pairs on a channel's errors.
[[nodiscard]] std::vector<formats::Line> findings(const Comparison& comparison, std::size_t index);
/// The six measures, under a line of headings.
[[nodiscard]] std::vector<formats::Line> shape_table(const Quality& quality);
/// A channel's name, or both of them where they differ.
[[nodiscard]] std::string title(const Comparison& comparison, std::size_t channel);

}  // namespace lem::analysis
