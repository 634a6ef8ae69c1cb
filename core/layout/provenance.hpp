#pragma once

#include <string>

#include "lem/settings.hpp"

// Where a stream's values come from: the device's own configuration, and whether a lossy codec has had them.
namespace lem {

[[nodiscard]] std::size_t device_bytes(const Schema& schema);
void forget_device(Schema& schema);

/// The schema of what a decoder of `layout` gives.
[[nodiscard]] Schema decoded_schema(const Layout& layout);

/// Empty if there is nothing that the codecs do not tell. docs/formats.md has the bytes.
[[nodiscard]] Bytes serialize_provenance(const Layout& layout);
/// Adds what `serialize_provenance` wrote to `schema`.
void read_provenance(ByteView bytes, Schema& schema);

/// What a user should know if `layout` encodes values that were decoded before; otherwise empty.
[[nodiscard]] std::string remark_on_second_coding(const Layout& layout);

}  // namespace lem
