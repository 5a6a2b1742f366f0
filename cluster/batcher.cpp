#include "cluster/batcher.h"

namespace mehari::cluster {
namespace {

// A successor reads the log a message at a time, and each costs it about as much as so many bytes.
constexpr std::size_t message_cost = 16 << 10;

}  // namespace

Batcher::Batcher(std::span<checkpoint::Log* const> logs, Run run, const Limits& limits)
    : run_(run), limits_(limits), commits_(logs.size()) {
  for (checkpoint::Log* log : logs) cores_.push_back({*log});
}

bool Batcher::has_seals() const {
  return std::ranges::any_of(cores_, [](const Core& core) { return !core.chunks.empty(); });
}

bool Batcher::is_ready() const {
  return std::ranges::any_of(cores_, [](const Core& core) {
    return !core.chunks.empty() && core.log.is_written(core.chunks.front().last.commit);
  });
}

bool Batcher::is_urgent() const {
  return std::ranges::any_of(cores_, [](const Core& core) {
    return !core.chunks.empty() && core.chunks.back().is_urgent;
  });
}

void Batcher::collect(bool is_away) {
  for (bool more = true; std::exchange(more, false) && (is_away || backlog_ < limits_.message);) {
    for (Core& core : cores_) more = collect(core) || more;
    is_dropping_ = is_away && (is_dropping_ || backlog_ > limits_.backlog);
    if (is_dropping_) note_gap();
  }
}

// The node's own disk must have a commit first, or the node could start again with a call as its
// own that is in the log too. So those that it has get a chunk of their own.
bool Batcher::collect(Core& core) {
  std::vector<std::uint8_t> bytes;
  checkpoint::Seal written;
  std::size_t written_size = 0;
  std::size_t own_size = 0;
  bool is_urgent = !core.chunks.empty() && core.chunks.back().is_urgent;
  bool has_gap = false;
  const checkpoint::Commit before = core.collected.commit;
  const bool more = core.log.cluster()->drain(bytes, limits_.message / 8, [&](const auto& seal) {
    if (seal.run != run_) return bytes.resize(own_size);
    own_size = bytes.size();
    has_gap = has_gap || seal.gap != core.collected.gap;
    is_urgent = is_urgent || seal.urgent;
    core.collected = seal;
    if (!core.log.is_written(seal.commit)) return;
    written = seal;
    written_size = bytes.size();
  });
  if (core.collected.commit == before) return more;

  backlog_ += bytes.size();
  std::vector<std::uint8_t> rest(bytes.begin() + static_cast<std::ptrdiff_t>(written_size),
                                 bytes.end());
  bytes.resize(written_size);
  if (written.commit != 0) core.chunks.push_back({std::move(bytes), written, is_urgent});
  if (written.commit != core.collected.commit)
    core.chunks.push_back({std::move(rest), core.collected, is_urgent});
  if (has_gap) note_gap();
  return more;
}

// Nothing before a gap is of use, since the log counts again only once all is written anew.
void Batcher::note_gap() {
  for (Core& core : cores_) {
    core.gap = core.collected.commit;
    core.chunks.clear();
    core.marks.clear();
  }
  backlog_ = cut_at_ = 0;
  has_gap_ = wants_rewrite_ = true;
}

std::vector<std::uint8_t> Batcher::seal(BatchHead& head, std::optional<std::uint32_t> inheritance) {
  head.number = ++number_;
  std::vector<std::uint8_t> entries;
  fill(entries);
  head.is_cut = cut_at_ != 0;

  const auto all_cores = [this](const auto& test) { return std::ranges::all_of(cores_, test); };
  const bool has_inheritance = !inheritance || all_cores([&](const Core& core) {
    return core.batched.adopted >= *inheritance;
  });
  const bool was_after_gap = has_gap_;
  if (!head.is_cut && has_inheritance &&
      all_cores([](const Core& core) { return core.gap < core.batched.spent_before; })) {
    has_gap_ = false;
  }
  head.after_gap = has_gap_;
  if (head.is_whole()) {
    if (inheritance && has_inheritance) head.intents.clear();
    // While another log is needed, so are the erasures of its entries.
    if (head.intents.empty() || was_after_gap) base_ = std::max(base_, first_batch_needed());
    std::ranges::transform(cores_, commits_.begin(),
                           [](const Core& core) { return core.batched.commit; });
  }
  head.base = base_;
  head.commits = commits_;
  cost_ += entries.size() + message_cost;
  return make_batch(head, entries);
}

void Batcher::fill(std::vector<std::uint8_t>& entries) {
  for (std::size_t idle = 0; idle < cores_.size(); turn_ = (turn_ + 1) % cores_.size()) {
    const bool was_cut = cut_at_ != 0;
    idle = take_chunk(cores_[turn_], entries) ? 0 : idle + 1;
    // A commit that is cut has its batches to itself, so that a log can begin with any other.
    if (was_cut || cut_at_ != 0) return;
  }
}

bool Batcher::take_chunk(Core& core, std::vector<std::uint8_t>& entries) {
  if (core.chunks.empty()) return false;
  const Chunk& chunk = core.chunks.front();
  const Bytes rest = Bytes(chunk.bytes).subspan(cut_at_);
  if (cut_at_ == 0 && (!core.log.is_written(chunk.last.commit) ||
                       (!entries.empty() && entries.size() + rest.size() > limits_.message))) {
    return false;
  }
  if (core.marks.empty() || core.marks.back().epoch != chunk.last.epoch)
    core.marks.push_back({chunk.last.epoch, number_});
  const Bytes part = rest.first(std::min(rest.size(), limits_.message));
  entries.insert(entries.end(), part.begin(), part.end());
  backlog_ -= part.size();
  cut_at_ = part.size() < rest.size() ? cut_at_ + part.size() : 0;
  if (cut_at_ != 0) return true;
  core.batched = chunk.last;
  core.chunks.pop_front();
  return true;
}

std::uint64_t Batcher::first_batch_needed() {
  std::uint64_t first = number_;
  for (Core& core : cores_) {
    while (!core.marks.empty() && core.marks.front().epoch < core.batched.spent_before)
      core.marks.pop_front();
    if (!core.marks.empty()) first = std::min(first, core.marks.front().batch);
  }
  return first;
}

std::optional<std::uint64_t> Batcher::confirm(std::uint64_t sequence) {
  std::uint64_t epoch_bytes = limits_.least_epoch;
  for (std::size_t index = 0; index < cores_.size(); ++index) {
    checkpoint::Log& log = cores_[index].log;
    if (commits_[index] != 0) log.cluster()->note_stored(commits_[index]);
    if (wants_rewrite_) log.cluster()->ask_for_rewrite();
    epoch_bytes += log.live_bytes() + log.copied_bytes();
  }
  wants_rewrite_ = is_dropping_ = false;
  if (cost_ > epoch_bytes) {
    for (Core& core : cores_) core.log.cluster()->ask_for_epoch();
    cost_ = 0;
  }

  sequences_.emplace_back(number_, sequence);
  if (sequences_.front().first >= base_) return std::nullopt;
  while (sequences_.front().first < base_) sequences_.pop_front();
  return sequences_.front().second;
}

}  // namespace mehari::cluster
