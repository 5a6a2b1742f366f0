#include "charging/old_journal.h"

#include <fmt/format.h>

#include <charconv>
#include <fstream>
#include <map>
#include <unordered_map>

#include "base/crc32c.h"
#include "base/errors.h"
#include "charging/session.h"

namespace mehari::charging {
namespace {

constexpr std::string_view journal_name = "MEHARIJ";  // the version follows
constexpr std::uint32_t record_mark = 0xfe4d'4a52;
constexpr std::size_t record_head_size = 21;

struct JournalRecord {
  SessionName name;
  Bytes entry;  // empty: the session has left the journal

  std::size_t size() const { return record_head_size + entry.size(); }
};

// The record that `bytes` starts with.
std::optional<JournalRecord> read_record(Bytes bytes) {
  Reader in(bytes);
  if (in.u32() != record_mark) return std::nullopt;
  const std::uint32_t checksum = in.u32();
  const std::uint32_t size = in.u32();
  const std::uint64_t high = in.u32();
  const JournalRecord record{{high << 32 | in.u32(), in.u8()}, in.take(size)};
  if (!in.ok() || crc32c(bytes.first(record.size()).subspan(8)) != checksum) return std::nullopt;
  return record;
}

std::vector<std::uint8_t> entry_of(const Session& session) {
  std::pmr::vector<std::uint8_t> room;
  const Bytes entry = write_entry(session, room);
  return {entry.begin(), entry.end()};
}

// 0.1.0 did not note for certain what it had sent. Nothing if the entry is malformed.
std::optional<std::vector<std::uint8_t>> converted(Bytes entry, bool detects_repeats) {
  constexpr std::uint8_t usage_bit = 1;
  std::pmr::memory_resource* const memory = std::pmr::get_default_resource();
  Session session({}, memory);
  session.kept = true;
  Reader in(entry);
  in.skip(sizeof session.key.reference);
  while (!in.empty()) {
    Pending& request = session.queue.emplace_back(memory);
    request.type = static_cast<RequestType>(in.u8());
    request.has_usage = (in.u8() & usage_bit) != 0;
    request.end_to_end = in.u32();
    const Bytes avps = in.take(in.u32());
    if (request.type < RequestType::initial || request.type > RequestType::refund ||
        !is_stored_request(avps)) {
      return std::nullopt;
    }
    request.set_avps(avps);
    request.number = request.type == RequestType::refund
                         ? 1
                         : Avps(avps).u32(Code::cc_request_number).value_or(0);
    request.detects_repeats = detects_repeats;
    request.lost_copy = true;
    session.ended = request.is_last();
  }
  if (session.queue.empty()) return std::nullopt;
  const std::string_view id = session.queue.front().session_id();
  session.host = id.substr(0, id.find(';'));
  return entry_of(session);
}

std::vector<std::filesystem::path> journal_files_in(const std::filesystem::path& directory) {
  std::map<std::uint64_t, std::filesystem::path> by_number;
  std::error_code error;
  for (const auto& item : std::filesystem::directory_iterator(directory, error)) {
    const std::string name = item.path().filename();
    std::uint64_t number = 0;
    std::from_chars(name.data(), name.data() + name.size(), number);
    if (name == fmt::format("{:012}.journal", number)) by_number.emplace(number, item.path());
  }
  if (error && error != std::errc::no_such_file_or_directory) {
    throw UsageError(
        fmt::format("{}: cannot read the journal: {}", directory.string(), error.message()));
  }
  std::vector<std::filesystem::path> files;
  files.reserve(by_number.size());
  for (const auto& each : by_number) files.push_back(each.second);
  return files;
}

std::string read_journal_file(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::string bytes(error ? 0 : size, '\0');
  if (!error && !std::ifstream(path, std::ios::binary)
                     .read(bytes.data(), static_cast<std::streamsize>(size))) {
    error = {errno, std::generic_category()};
  }
  if (error) throw UsageError(fmt::format("{}: {}", path.string(), error.message()));
  if (size > journal_name.size() && bytes.starts_with(journal_name) &&
      bytes[journal_name.size()] != '1') {
    throw UsageError(path.string() + ": written by another version; let that one deliver it");
  }
  return bytes;
}

}  // namespace

OldJournal read_old_journal(const config::Config& config) {
  if (!config.diameter) return {};
  OldJournal journal{.files = journal_files_in(config.diameter->journal)};
  const bool detects_repeats = all_detect_repeats(config);
  std::unordered_map<SessionName, std::size_t, SessionName::Hash> latest;
  // False if it is malformed. An entry that is replaced is left empty.
  const auto take = [&](const JournalRecord& record) {
    auto entry = record.entry.empty() ? std::optional(std::vector<std::uint8_t>())
                                      : converted(record.entry, detects_repeats);
    if (!entry) return false;
    const auto [place, is_new] = latest.try_emplace(record.name);
    if (!is_new) journal.sessions[place->second].second = std::vector<std::uint8_t>();
    place->second = journal.sessions.size();
    journal.sessions.emplace_back(record.name, std::move(*entry));
    return true;
  };
  for (const std::filesystem::path& path : journal.files) {
    const std::string text = read_journal_file(path);
    std::size_t skipped = 0;
    for (std::size_t offset = journal_name.size() + 1; offset < text.size();) {
      const auto record = read_record(body_of(text).subspan(offset));
      const std::size_t size = record ? record->size() : 1;
      if (!record || !take(*record)) skipped += size;
      offset += size;
    }
    if (skipped == 0) continue;
    std::error_code ignored;
    std::filesystem::create_hard_link(path, path.string() + ".damaged", ignored);
    journal.damage +=
        fmt::format("{}{}: {} bytes are torn or damaged; the file is kept as .damaged",
                    journal.damage.empty() ? "" : "; ", path.string(), skipped);
  }
  std::erase_if(journal.sessions, [](const auto& each) { return each.second.empty(); });
  return journal;
}

std::vector<std::uint8_t> session_entry(std::span<const CreditRequest> requests,
                                        std::string_view session_host, const Profile* profile,
                                        const config::Diameter& settings, const Moment& time) {
  std::pmr::memory_resource* const memory = std::pmr::get_default_resource();
  Session session({}, memory);
  session.host = session_host.empty() ? settings.origin_host : session_host;
  if (requests.empty()) return entry_of(session);
  RequestWriter writer(settings);
  for (const CreditRequest& request : requests) {
    Pending& pending = session.queue.emplace_back(memory);
    pending.write(request, profile, writer, settings, time, session.host);
    pending.lost_copy = true;
    session.ended = pending.is_last();
  }
  return entry_of(session);
}

}  // namespace mehari::charging
