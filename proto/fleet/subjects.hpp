#pragma once

#include <optional>
#include <string>
#include <string_view>

// Where a fleet's batches lie in the broker: PREFIX.GATEWAY.STREAM.k for one that starts with a decoder's state, and
// PREFIX.GATEWAY.STREAM.f for any other.
namespace lem::fleet {

/// The JetStream stream's name, unless another is chosen. In lower case it is also the subjects' prefix.
inline constexpr std::string_view default_store = "LEM";

/// Throws unless `name` has only letters, digits, - and _.
void check_store_name(std::string_view name);
[[nodiscard]] std::string prefix_of(std::string_view store);

/// One token of a subject. Every byte but a letter, a digit, - and _ becomes %XX, so no two names share a token.
[[nodiscard]] std::string to_token(std::string_view name);

struct Origin {
  std::string gateway;
  std::string stream;
};

/// PREFIX.GATEWAY.STREAM, to which `.k`, `.f` or `.*` is added.
[[nodiscard]] std::string subject_of(std::string_view store, const Origin& origin);
/// Nothing for a subject that no gateway would use.
[[nodiscard]] std::optional<Origin> origin_of(std::string_view subject);

}  // namespace lem::fleet
