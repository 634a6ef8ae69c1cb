#include "proto/native/daemon_reader.hpp"

#include "core/base/bytes.hpp"

namespace lem::native {

std::optional<Message> DaemonReader::next() {
  while (true) {
    if (joined_) {
      auto message = joined_->next();
      if (message ? std::holds_alternative<Part>(*message) : joined_->mid_message()) {
        throw Error(ErrorKind::corrupt, "the parts of a long message do not join into whole messages");
      }
      if (message) return message;
      joined_.reset();
    }
    auto message = outer_.next();
    const auto* part = message ? std::get_if<Part>(&*message) : nullptr;
    if (part == nullptr) return message;
    add(*part);
  }
}

void DaemonReader::add(const Part& part) {
  Bytes& bytes = begun_[part.key];
  begun_bytes_ += part.data.size();
  constexpr std::size_t bookkeeping = 128;
  if (begun_bytes_ + bookkeeping * begun_.size() > 2 * max_daemon_message) {
    throw Error(ErrorKind::too_large, "too many long messages have begun without ending");
  }
  put_bytes(bytes, part.data);
  if (!part.last) return;
  joined_.emplace(max_daemon_message);
  joined_->feed(as_bytes(magic));
  joined_->feed(bytes);
  begun_bytes_ -= bytes.size();
  begun_.erase(part.key);
}

}  // namespace lem::native
