#include "cluster/number_feed.h"

#include <fmt/core.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <fstream>
#include <sstream>

#include "base/errors.h"
#include "base/printable.h"

namespace mehari::cluster {
namespace {

constexpr std::string_view numbers_stream = "numbers";
constexpr int numbers_version = 1;
constexpr std::size_t kept_outcomes = 1024;

std::filesystem::path position_file(const numbers::NamedTable& table) {
  return table.path / (table.name + ".position");
}

auto in_a_while(Duration time) { return std::chrono::system_clock::now() + time; }

}  // namespace

NumberFeed::NumberFeed(Nats& nats, Tables tables)
    : nats_(nats),
      tables_(std::move(tables)),
      thread_(std::bind_front(&NumberFeed::follow, this)) {}

// A change is a line of text: the version, the table, the numbers, and the route or "delete".
numbers::Store::Effect NumberFeed::change(const std::string& table, const numbers::Range& entry) {
  const std::string text =
      fmt::format("{} {} {} {}", numbers_version, table, to_string(entry.span),
                  entry.route == numbers::Route::absent ? "delete" : to_string(entry.route));
  const std::int64_t stream = nats_.extent_of(numbers_stream).created;
  const std::uint64_t sequence = nats_.append(
      numbers_stream, "change", {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
  std::unique_lock lock(mutex_);
  is_wanted_ = true;
  changed_.notify_all();
  if (!changed_.wait_until(lock, in_a_while(5s),
                           [&] { return stream_ == stream && outcomes_.contains(sequence); }))
    throw NatsFault("the change is stored, and this node has yet to catch up with it");
  const Outcome& outcome = outcomes_.at(sequence);
  if (!outcome) throw UsageError(outcome.error());
  return *outcome;
}

std::string NumberFeed::fault() const {
  const std::scoped_lock lock(mutex_);
  return fault_.empty() ? gap_ : fault_;
}

void NumberFeed::follow(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "mehari-feed");
  while (!stop.stop_requested()) {
    std::string fault;
    try {
      catch_up(stop);
    } catch (const std::exception& error) {
      fault = error.what();
    }
    std::unique_lock lock(mutex_);
    fault_ = fault;
    changed_.wait_until(lock, stop, in_a_while(200ms),
                        [this] { return std::exchange(is_wanted_, false); });
  }
}

void NumberFeed::catch_up(const std::stop_token& stop) {
  std::vector<numbers::NamedTable> tables = tables_();
  std::erase_if(tables, [](const auto& each) { return !each.table->is_editable(); });
  if (tables.empty()) return;
  Nats::Extent extent;
  try {
    extent = nats_.extent_of(numbers_stream);
  } catch (const NatsFault& fault) {
    if (!fault.no_stream) throw;
    return nats_.make_stream(numbers_stream, {});
  }

  if (const std::scoped_lock lock(mutex_); std::exchange(stream_, extent.created) != extent.created)
    outcomes_.clear();

  std::vector<std::uint64_t> reached;
  for (const numbers::NamedTable& each : tables) {
    const Position position = read_position(each);
    reached.push_back(position.stream == extent.created ? position.sequence : 0);
    if (reached.back() <= extent.last) continue;
    // NATS has lost the stream's end, and will give those numbers out again.
    note_gap(extent.last + 1, reached.back());
    write_position(each, {extent.created, reached.back() = extent.last});
    const std::scoped_lock lock(mutex_);
    outcomes_.clear();
  }
  const std::uint64_t next = std::ranges::min(reached) + 1;
  if (next < extent.first) note_gap(next, extent.first - 1);
  for (std::uint64_t sequence = std::max(next, extent.first);
       sequence <= extent.last && !stop.stop_requested(); ++sequence) {
    std::vector<numbers::NamedTable> behind;
    for (std::size_t i = 0; i < tables.size(); ++i) {
      if (reached[i] < sequence) behind.push_back(tables[i]);
    }
    const auto message = nats_.read(numbers_stream, sequence);
    // The server says the same of one that it cannot load just now.
    if (!message) throw NatsFault(fmt::format("the stream lacks change {}", sequence));
    const Outcome outcome = apply(*message, behind);
    for (const auto& each : behind) write_position(each, {extent.created, sequence});
    const std::scoped_lock lock(mutex_);
    outcomes_.insert_or_assign(sequence, outcome);
    if (outcomes_.size() > kept_outcomes) outcomes_.erase(outcomes_.begin());
    changed_.notify_all();
  }
}

void NumberFeed::note_gap(std::uint64_t first, std::uint64_t last) {
  const std::scoped_lock lock(mutex_);
  if (!gap_.empty()) return;
  gap_ = fmt::format("changes {} to {} had left the stream; copy the tables of another node", first,
                     last);
  spdlog::error("cluster: number {}", gap_);
}

// A fault of this node's own table is thrown, so that the change is tried again.
NumberFeed::Outcome NumberFeed::apply(const Nats::Message& message,
                                      std::span<const numbers::NamedTable> tables) {
  const std::string text(message.data.begin(), message.data.end());
  int version = 0;
  std::string name;
  std::string numbers;
  std::string route;
  std::istringstream(text) >> version >> name >> numbers >> route;
  if (version > numbers_version)
    throw std::runtime_error("the next number change needs a later release");
  const auto table = std::ranges::find(tables, name, &numbers::NamedTable::name);
  if (table == tables.end()) return {};
  const auto entry = route == "delete" ? numbers::parse_span(numbers).map([](numbers::Span span) {
    return numbers::Range{span, numbers::Route::absent};
  })
                                       : numbers::parse_entry(numbers, {}, route);
  std::string refusal = entry ? "" : entry.error();
  try {
    if (entry) return table->table->change(*entry);
  } catch (const numbers::Overlap& overlap) {
    refusal = overlap.what();
  }
  spdlog::warn("cluster: number change \"{}\" is left out: {}", excerpt(text), refusal);
  return failure(refusal);
}

NumberFeed::Position NumberFeed::read_position(const numbers::NamedTable& table) {
  int version = 0;
  Position position;
  std::ifstream(position_file(table)) >> version >> position.stream >> position.sequence;
  return version == numbers_version ? position : Position{};
}

// It is not synced: a change that is made twice, with all that follow it, leaves the same table.
void NumberFeed::write_position(const numbers::NamedTable& table, Position position) {
  const std::filesystem::path path = position_file(table);
  const std::filesystem::path draft = path.string() + ".new";
  std::ofstream file(draft);
  file << numbers_version << ' ' << position.stream << ' ' << position.sequence << std::endl;
  if (!file) throw std::runtime_error("cannot write " + draft.string());
  std::filesystem::rename(draft, path);
}

}  // namespace mehari::cluster
