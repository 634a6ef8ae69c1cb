#pragma once

#include "server/queries/queries.hpp"

// The results of queries as text. docs/history.md lists the fields.
namespace lem::server::queries {

[[nodiscard]] std::string to_json(const Query& query, const Points& points);
[[nodiscard]] std::string to_csv(const Points& points);
[[nodiscard]] std::string to_json(const Query& query, const EventsFound& found);
/// As `lem decode` writes them.
[[nodiscard]] std::string to_csv(const Query& query, const Rows& rows, bool with_status);

}  // namespace lem::server::queries
