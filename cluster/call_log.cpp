#include "cluster/call_log.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <charconv>

namespace mehari::cluster {
namespace {

constexpr std::string_view log_prefix = "calls-";
constexpr std::string_view batch_subject = "batch";
constexpr std::string_view claim_subject = "claim";

Broker::Message read_present(Broker& nats, const std::string& log, std::uint64_t sequence) {
  auto message = nats.read(log, sequence);
  if (!message) throw NatsFault(fmt::format("{} lacks its message {}", log, sequence));
  return std::move(*message);
}

// Nothing unless the claim is the first. The writer may shorten the log meanwhile, which is a
// fault.
std::optional<ClaimedLog> claim_one(Broker& nats, TakeoverIntent intent) try {
  const std::string log = log_name(intent.run);
  const std::string token = std::to_string(intent.token);
  const Bytes mark(reinterpret_cast<const std::uint8_t*>(token.data()), token.size());
  std::uint64_t sequence = std::max<std::uint64_t>(nats.extent_of(log).first, 1);
  nats.append(log, claim_subject, mark);
  for (ClaimedLog content{intent.run};; ++sequence) {
    Broker::Message message = read_present(nats, log, sequence);
    if (message.subject == claim_subject)
      return equal(message.data, mark) ? std::optional(std::move(content)) : std::nullopt;
    const auto head = head_of(message.data);
    if (!head)
      spdlog::error("cluster: message {} of {} cannot be read, and is left out", sequence, log);
    // A copy that its writer gave up on may arrive after later batches.
    if (!head || head->number <= content.head.number) continue;
    content.head = *head;
    content.batches.push_back(std::move(message.data));
  }
} catch (const NatsFault& fault) {
  if (!fault.no_stream) throw;
  return std::nullopt;
}

std::vector<TakeoverIntent> intents_of(Broker& nats, Run run) try {
  const auto batch = nats.read_last(log_name(run), batch_subject);
  return batch ? head_of(batch->data).value_or(BatchHead{}).intents : std::vector<TakeoverIntent>();
} catch (const NatsFault& fault) {
  if (!fault.no_stream) throw;
  return {};
}

}  // namespace

std::string log_name(Run run) { return fmt::format("{}{:016x}", log_prefix, run); }

std::optional<Run> run_of_log(std::string_view stream) {
  if (!stream.starts_with(log_prefix)) return std::nullopt;
  Run run = 0;
  std::from_chars(stream.begin() + log_prefix.size(), stream.end(), run, 16);
  return log_name(run) == stream ? std::optional(run) : std::nullopt;
}

LogWriter::Fate LogWriter::append(Bytes batch) {
  const bool was_away = in_doubt_ || nats_.now().instant - stored_at_ > Broker::patience;
  if (in_doubt_) {
    try {
      nats_.extent_of(name_);
    } catch (const NatsFault& fault) {
      if (!fault.no_stream) throw;
      if (sequence_ != 0 && nats_.now().instant - stored_at_ > claimed_log_life - 1h)
        return Fate::void_behind_claim;
      made_ = false;
    }
  }
  if (!made_) nats_.make_stream(name_, {.a_majority_will_do = true});
  made_ = in_doubt_ = true;
  const std::uint64_t sequence = nats_.append(name_, batch_subject, batch);
  has_gap_ = has_gap_ || sequence <= sequence_ || (was_away && !has_last_batch());
  in_doubt_ = false;
  if (has_gap_) sequence_ = std::max<std::uint64_t>(nats_.extent_of(name_).first, 1) - 1;
  if (const auto fate = find_claim(batch, sequence)) return *fate;
  has_gap_ = has_gap_ || !has_first_batch();
  if (has_gap_) first_ = sequence;
  sequence_ = sequence;
  number_ = head_of(batch).value().number;
  stored_at_ = nats_.now().instant;
  return std::exchange(has_gap_, false) ? Fate::stored_alone : Fate::stored;
}

void LogWriter::purge_before(std::uint64_t sequence) {
  first_ = std::max(first_, sequence);
  nats_.purge_before(name_, sequence);
}

// A server before 2.9.21 that restarts repeats a purge, and then takes all that was in the stream
// at the time. That shows only when it becomes the leader.
bool LogWriter::has_first_batch() try {
  if (nats_.now().instant - first_seen_at_ < 1s) return true;
  first_seen_at_ = nats_.now().instant;
  return nats_.extent_of(name_).first <= first_;
} catch (const NatsFault&) {
  return true;
}

// If NATS has lost the log's end, another message may have its place.
bool LogWriter::has_last_batch() {
  if (sequence_ == 0) return true;
  const auto message = nats_.read(name_, sequence_);
  return message && message->subject == batch_subject &&
         head_of(message->data).value_or(BatchHead{}).number == number_;
}

// Between two batches there is mostly nothing. Else it is an earlier try, or a claim.
std::optional<LogWriter::Fate> LogWriter::find_claim(Bytes batch, std::uint64_t before) {
  bool stored = false;
  for (std::uint64_t sequence = sequence_ + 1; sequence < before; ++sequence) {
    const Broker::Message message = read_present(nats_, name_, sequence);
    if (message.subject == claim_subject)
      return stored ? Fate::stored_then_claimed : Fate::void_behind_claim;
    stored = stored || equal(message.data, batch);
  }
  return std::nullopt;
}

bool leads_back(Broker& nats, Run run, Run own) {
  std::vector<Run> runs{run};
  for (std::size_t next = 0; next < runs.size(); ++next) {
    if (runs[next] == own) return true;
    for (const TakeoverIntent& intent : intents_of(nats, runs[next])) {
      if (std::ranges::count(runs, intent.run) == 0) runs.push_back(intent.run);
    }
  }
  return false;
}

std::vector<ClaimedLog> claim(Broker& nats, TakeoverIntent intent, Run own) {
  std::vector<ClaimedLog> claimed;
  std::vector<TakeoverIntent> intents{intent};
  for (std::size_t next = 0; next < intents.size(); ++next) {
    auto content = claim_one(nats, intents[next]);
    if (!content) continue;
    claimed.push_back(std::move(*content));
    for (const TakeoverIntent& further : claimed.back().head.intents) {
      if (std::ranges::count(intents, further.run, &TakeoverIntent::run) != 0) continue;
      // A second claim closes no circle.
      if (!leads_back(nats, further.run, own) || look_at_log(nats, further.run) != LogState::open)
        intents.push_back(further);
    }
  }
  return claimed;
}

// It reads backwards, since the log may be long. A writer finds a claim with its next batch, so a
// batch that follows one has the highest number, unless it is a late copy.
BatchHead head_at_claim(Broker& nats, Run run) {
  constexpr unsigned enough = 64;  // batches in a row with no claim before them
  const std::string log = log_name(run);
  const Broker::Extent extent = nats.extent_of(log);
  BatchHead found;
  unsigned batches = 0;
  for (auto sequence = extent.last;
       sequence >= std::max<std::uint64_t>(extent.first, 1) && batches < enough; --sequence) {
    const Broker::Message message = read_present(nats, log, sequence);
    if (message.subject == claim_subject) {
      found = {};
      batches = 0;
    } else if (const auto head = head_of(message.data)) {
      if (head->number != found.number) ++batches;
      if (head->number > found.number) found = *head;
    }
  }
  return found;
}

LogState look_at_log(Broker& nats, Run run) try {
  const std::string log = log_name(run);
  if (const auto mark = nats.read_last(log, claim_subject)) {
    const Duration age = nats.now().utc - mark->stored_at;
    if (age > claimed_log_life) nats.delete_stream(log);
    return age < takeover_notice_life ? LogState::just_claimed : LogState::claimed;
  }
  const auto batch = nats.read_last(log, batch_subject);
  return batch && Reader(batch->data).u8() > format_version ? LogState::of_later_version
                                                            : LogState::open;
} catch (const NatsFault& fault) {
  if (!fault.no_stream) throw;
  return LogState::gone;
}

}  // namespace mehari::cluster
