#include "server/devices/identity/known_devices.hpp"

#include <utility>

#include "server/devices/identity/stored_level.hpp"

namespace lem::server {

KnownDevices::KnownDevices(Storage& storage, Journal& journal, std::size_t max_senders)
    : folder_(storage, journal), max_senders_(max_senders) {
  std::vector<Filed<OldNote>> old_notes;
  folder_.load([&](NoteId file, ByteView bytes) {
    auto note = parse_note(bytes);
    if (auto* pmu = std::get_if<PmuNote>(&note)) keep(std::move(*pmu), file);
    if (auto* sender = std::get_if<SenderNote>(&note)) keep(std::move(*sender), file);
    if (auto* old = std::get_if<OldNote>(&note)) old_notes.push_back({std::move(*old), file});
  });
  // That release did not note the voltages by which devices are told apart that share an IDCODE.
  std::map<c37118::IdCode, std::vector<PmuNote*>> by_idcode;
  for (Filed<OldNote>& old : old_notes) {
    for (PmuNote& pmu : old.note.pmus) by_idcode[pmu.sightings[0].pmu.id].push_back(&pmu);
  }
  for (const auto& [id, pmus] : by_idcode) {
    if (pmus.size() == 1) continue;
    for (PmuNote* pmu : pmus) pmu->level = read_stored_level(storage, journal, pmu->stream);
  }
  take_over(std::move(old_notes));
}

// It may be cut short by a crash, and then runs again on what is left.
void KnownDevices::take_over(std::vector<Filed<OldNote>> notes) {
  // Where several devices had one configured name, the last to use it keeps it.
  std::ranges::sort(notes, [](const auto& a, const auto& b) {
    return std::pair(a.note.slot, b.file) < std::pair(b.note.slot, a.file);
  });
  for (auto& [old, file] : notes) {
    for (PmuNote& pmu : old.pmus) {
      if (!pmus_.contains(pmu.stream)) put(std::move(pmu));
    }
    const bool dialled = old.sender.route.origin.find("://") != std::string::npos;
    if (!dialled) put(std::move(old.sender));
  }
  for (const Filed<OldNote>& old : notes) folder_.remove(old.file);
}

void KnownDevices::put(PmuNote note) {
  if (const auto old = pmus_.find(note.stream); old != pmus_.end() && old->second.note == note) return;
  const NoteId file = folder_.add(serialize(note));
  keep(std::move(note), file);
}

void KnownDevices::keep(PmuNote note, NoteId file) {
  Filed<PmuNote>& entry = pmus_[note.stream];
  folder_.remove(entry.file);
  entry = {std::move(note), file};
}

void KnownDevices::forget(const std::string& stream) {
  if (const auto entry = pmus_.extract(stream)) folder_.remove(entry.mapped().file);
}

std::vector<SenderNote> KnownDevices::senders_on(const Route& route) const {
  std::vector<SenderNote> notes;
  for (auto [next, end] = senders_.equal_range(route); next != end; ++next) notes.push_back(next->second.note);
  return notes;
}

void KnownDevices::put(SenderNote note) {
  const auto [first, end] = senders_.equal_range(note.route);
  const auto same =
      std::find_if(first, end, [&](const auto& entry) { return entry.second.note.config == note.config; });
  if (same != end && (note.port == 0 || (same->second.note.port == note.port && same->second.note.says_the_same(note))))
    return;
  const NoteId file = folder_.add(serialize(note));
  const auto from_port =
      std::find_if(first, end, [&](const auto& entry) { return entry.second.note.port == note.port; });
  if (same == end && from_port != end) {
    folder_.remove(from_port->second.file);
    senders_.erase(from_port);
  }
  keep(std::move(note), file);
}

void KnownDevices::keep(SenderNote note, NoteId file) {
  const auto older = [](const auto& a, const auto& b) { return a.second.file < b.second.file; };
  const auto [first, end] = senders_.equal_range(note.route);
  auto replaced = std::find_if(first, end, [&](const auto& entry) { return entry.second.note.config == note.config; });
  if (replaced == end) {
    const bool route_is_full = static_cast<std::size_t>(std::distance(first, end)) >= max_senders_on_route;
    replaced = route_is_full                     ? std::min_element(first, end, older)
               : senders_.size() >= max_senders_ ? std::ranges::min_element(senders_, older)
                                                 : senders_.end();
  }
  if (replaced != senders_.end()) {
    folder_.remove(replaced->second.file);
    senders_.erase(replaced);
  }
  const Route route = note.route;
  senders_.emplace(route, Filed<SenderNote>{std::move(note), file});
}

}  // namespace lem::server
