#include "node/storage.h"

#include <spdlog/spdlog.h>

#include <ranges>
#include <unordered_set>

#include "base/errors.h"
#include "charging/old_journal.h"
#include "node/id_range.h"
#include "records/file_names.h"
#include "records/unclosed.h"
#include "scf/core/engine.h"

namespace mehari::node {
namespace {

using checkpoint::Contents;
using checkpoint::Doubt;
using checkpoint::Entry;
using checkpoint::Folder;
using checkpoint::Kind;
using Fate = checkpoint::Inheritance::Fate;

// Nodes may share the records' directory.
std::filesystem::path beside_records(const config::Config& config) {
  return *config.records.directory / "checkpoints" / records::record_names(config).node();
}

// Nodes of one name may share it too.
std::unique_ptr<Folder> lock_beside_records(const config::Config& config) {
  std::unique_ptr<Folder> folder = Folder::lock(beside_records(config));
  for (unsigned namesake = 2; !folder; ++namesake)
    folder = Folder::lock(fmt::format("{}.{}", beside_records(config).string(), namesake));
  return folder;
}

void read_journal_of_0_1(const config::Config& config, checkpoint::Recovery& recovery) {
  charging::OldJournal journal = charging::read_old_journal(config);
  std::vector<std::uint8_t> entries;
  for (const auto& [name, body] : journal.sessions)
    checkpoint::append_entry(entries, {{name.call_id, Kind::session, name.serial}, {}, 0, body});
  recovery.contents.apply(std::move(entries));
  recovery.files = std::move(journal.files);
  recovery.damage = std::move(journal.damage);
}

void erase_recorded(const config::Config& config, checkpoint::Recovery& recovery, Folder& folder) {
  if (recovery.contents.groups() == 0) return;
  std::array<std::unordered_set<std::uint64_t>, 2> recorded;  // by the serial of their keys
  records::scan_unclosed_files(config, [&](std::uint64_t call_id, bool is_supplement) {
    const auto group = recovery.contents.find(call_id);
    if (group && !recovery.contents.is_erased(*group))
      recorded[is_supplement ? 1 : 0].insert(call_id);
  });
  if (recorded[0].empty() && recorded[1].empty()) return;
  recovery.erase_recorded(folder, [&](const checkpoint::Key& key) {
    return recorded[key.serial != 0 ? 1 : 0].contains(key.call_id);
  });
}

}  // namespace

std::optional<std::filesystem::path> checkpoint_directory(const config::Config& config) {
  if (!config.ocs_peers.empty()) return config.diameter->journal;
  if (config.records.directory && (config.calls.checkpoints || config.cluster))
    return beside_records(config);
  return std::nullopt;
}

Storage::Storage(const config::Config& config, const tcap::IdPlan& ids,
                 const StorageLimits& limits) {
  const auto directory = checkpoint_directory(config);
  for (unsigned core = 0; core < ids.cores(); ++core) {
    logs_.emplace_back(checkpoint::Log::Setup{directory.has_value(), config.cluster.has_value(),
                                              limits.feed_room});
  }
  try {
    if (directory) recover(config, ids, *directory, limits.least_epoch);
  } catch (const std::system_error& error) {
    throw UsageError(fmt::format(
        "{}: {}: {}; name one that this user can write to", config.file.string(),
        config.ocs_peers.empty() ? "records.directory" : "diameter.journal", error.what()));
  }

  const scf::References references(ids, config);
  inheritance_.divide(
      ids.cores(), [&](Bytes state) { return scf::Engine::core_for(state, ids, references); },
      [&](Contents::Group group) {
        if (!config.cluster || inheritance_.doubt == Doubt::none) return std::optional(Fate::adopt);
        // The disk may lack the commit that gave it to the cluster.
        const auto call = inheritance_.contents.call_of(group);
        return std::optional(call && call->marks.may_move ? Fate::remainder : Fate::adopt);
      });
}

void Storage::recover(const config::Config& config, const tcap::IdPlan& ids,
                      const std::filesystem::path& directory, std::size_t least_epoch) {
  const bool has_ocs = !config.ocs_peers.empty();
  std::unique_ptr<Folder> folder = has_ocs ? Folder::lock(directory) : lock_beside_records(config);
  if (!folder)
    throw UsageError(fmt::format("{}: another node uses this journal", directory.string()));

  try {
    if (config.cluster) note_id_range(config, ids.lowest_id(), *folder);
  } catch (const std::system_error& error) {
    spdlog::warn("checkpoints: {}", error.what());
  }

  checkpoint::Recovery recovery;
  if (has_ocs) read_journal_of_0_1(config, recovery);
  // Its last start may have had no OCS.
  if (has_ocs && config.records.directory && exists(beside_records(config)))
    earlier_folder_ = Folder::lock(beside_records(config));
  if (earlier_folder_) recovery.read(*earlier_folder_);
  recovery.read(*folder);
  erase_recorded(config, recovery, *folder);
  recovery.set_shared_apart(*folder);

  unclaimed_ = std::move(recovery.unclaimed);
  inheritance_.contents = std::move(recovery.contents);
  inheritance_.doubt = recovery.doubt;
  damage_ = recovery.damage;
  if (!config.cluster) {
    for (const auto& [run, calls] : unclaimed_) {
      if (!std::ranges::all_of(std::views::iota(0U, calls.contents.groups()),
                               std::bind_front(&Contents::is_erased, &calls.contents))) {
        throw UsageError(fmt::format(
            "{}: only a cluster can say whose these calls are: start the node once with its "
            "[cluster], and stop it when it has none left; or delete the file to give them up",
            calls.file.string()));
      }
      recovery.files.push_back(calls.file);
    }
  }
  disk_.emplace(checkpoint::Disk::Setup{std::move(folder), recovery, logs(),
                                        config.records.sync_interval, least_epoch});
}

std::vector<checkpoint::Log*> Storage::logs() {
  std::vector<checkpoint::Log*> all;
  all.reserve(logs_.size());
  for (checkpoint::Log& log : logs_) all.push_back(&log);
  return all;
}

}  // namespace mehari::node
