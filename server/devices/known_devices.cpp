#include "server/devices/known_devices.hpp"

#include <charconv>
#include <utility>

#include "proto/native/stream_name.hpp"

namespace lem::server {
namespace {

const std::string folder = "devices";
constexpr std::uint8_t format_version = 1;
constexpr std::size_t largest_note = std::size_t{4} << 20U;

std::string path_of(std::uint64_t file) {
  return fmt::format("{}/{:016x}", folder, file);
}

Bytes serialize(const DeviceKey& key, const DeviceNote& note) {
  Bytes out{format_version};
  put_sized(out, as_bytes(key.host));
  for (const std::uint16_t number : {static_cast<std::uint16_t>(key.id), key.slot, note.port}) put_fixed(out, number);
  put_sized(out, note.config_frames);
  for (const auto& [wanted, given] : note.streams) {
    put_sized(out, as_bytes(wanted));
    put_sized(out, as_bytes(given));
  }
  put_fixed(out, crc32c(out));
  return out;
}

}  // namespace

KnownDevices::KnownDevices(Storage& storage, Journal& journal, std::size_t capacity)
    : storage_(storage), journal_(journal), capacity_(capacity) {
  std::vector<StoredFile> files = storage.list(folder);
  std::ranges::sort(files, {}, &StoredFile::name);
  for (const StoredFile& stored : files) {
    std::uint64_t file = 0;
    std::from_chars(stored.name.data(), stored.name.data() + stored.name.size(), file, 16);
    if (path_of(file) != folder + "/" + stored.name) continue;
    next_file_ = file + 1;
    try {
      load(file, storage.read(path_of(file), 0, std::min(stored.size, largest_note)));
    } catch (const Error& error) {
      log::warning("forgetting what {} said of a device: {}", path_of(file), error.what());
      to_remove_.push_back(file);
    }
  }
}

void KnownDevices::load(std::uint64_t file, ByteView bytes) {
  const std::size_t size = bytes.size() - std::min<std::size_t>(bytes.size(), 4);
  ByteReader in(bytes.first(size), "it");
  if (size == 0 || ByteReader(bytes.last(4), "it").fixed<std::uint32_t>() != crc32c(bytes.first(size)))
    in.fail("is damaged");
  if (in.fixed<std::uint8_t>() != format_version) in.fail("is from a later release");
  const DeviceKey key{std::string(as_text(in.sized())), in.fixed<c37118::IdCode>(), in.fixed<std::uint16_t>()};
  DeviceNote note{.port = in.fixed<std::uint16_t>()};
  put_bytes(note.config_frames, in.sized());
  while (in.remaining() != 0) {
    const std::string_view wanted = as_text(in.sized());
    const std::string_view given = as_text(in.sized());
    if (!given.empty()) native::check_stream_name(given);  // or the registry would refuse the device for ever
    note.streams.emplace_back(wanted, given);
  }
  if (entries_.contains(key)) to_remove_.push_back(entries_[key].file);
  entries_[key] = {std::move(note), file};
}

std::optional<DeviceNote> KnownDevices::find(const DeviceKey& key) const {
  const Lock lock(mutex_);
  const auto found = entries_.find(key);
  return found == entries_.end() ? std::nullopt : std::optional(found->second.note);
}

bool KnownDevices::names_another(const std::string& stream, const DeviceKey& key) const {
  const Lock lock(mutex_);
  return std::ranges::any_of(entries_, [&](const auto& entry) {
    return entry.first != key &&
           std::ranges::any_of(entry.second.note.streams, [&](const auto& names) { return names.second == stream; });
  });
}

void KnownDevices::put(const DeviceKey& key, DeviceNote note) {
  const Lock lock(mutex_);
  auto old = entries_.find(key);
  if (old != entries_.end() && old->second.note == note) return;
  if (old == entries_.end() && entries_.size() >= capacity_) {
    old = std::ranges::min_element(entries_, {}, [](const auto& entry) { return entry.second.file; });
  }
  const bool scheduled = !to_write_.empty();
  if (old != entries_.end()) {
    if (to_write_.erase(old->second.file) == 0) to_remove_.push_back(old->second.file);
    entries_.erase(old);
  }
  to_write_[next_file_] = serialize(key, note);
  entries_[key] = {std::move(note), next_file_++};
  if (!scheduled) journal_.post([this] { write_changes(); });
}

// A note is never rewritten in place: its successor is synced before it goes.
void KnownDevices::write_changes() {
  std::map<std::uint64_t, Bytes> to_write;
  std::vector<std::uint64_t> to_remove;
  {
    const Lock lock(mutex_);
    to_write.swap(to_write_);
    to_remove.swap(to_remove_);
  }
  try {
    std::vector<std::string> paths;
    for (const auto& [file, bytes] : to_write) {
      storage_.remove(paths.emplace_back(path_of(file)));
      storage_.append(paths.back(), bytes);
    }
    storage_.sync(paths);
    for (const std::uint64_t file : to_remove) storage_.remove(path_of(file));
  } catch (const Error& error) {
    log::error("cannot remember a device's configuration: {}", error.what());
    const Lock lock(mutex_);
    to_write_.merge(to_write);
    to_remove_.insert(to_remove_.end(), to_remove.begin(), to_remove.end());
  }
}

void KnownDevices::retry() {
  const Lock lock(mutex_);
  if (!to_write_.empty()) journal_.post([this] { write_changes(); });
}

}  // namespace lem::server
