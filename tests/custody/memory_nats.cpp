#include "tests/custody/memory_nats.h"

#include <spdlog/spdlog.h>

#include "base/ring.h"
#include "cluster/call_log.h"
#include "tests/custody/fiber.h"

namespace mehari::test {

using cluster::NatsFault;

Duration MemoryNats::latency() {
  if (!dice_.one_in(temper.delay)) return {};
  return dice_.up_to(dice_.one_in(20) ? longest_latency : 30ms);
}

MemoryNats::Stream& MemoryNats::stream_named(std::string_view name, bool says_if_absent) {
  const auto found = streams_.find(name);
  if (found == streams_.end()) throw NatsFault("no such stream", says_if_absent);
  return found->second;
}

std::uint64_t MemoryNats::store(std::string_view name, Message message) {
  Stream& stream = stream_named(name, false);
  const auto run = cluster::run_of_log(name);
  if (message.subject == "claim") {
    spdlog::info("nats: {} is claimed by {}, after batch {}", name, text_in(message.data),
                 stream.head.number);
    stream.is_claimed = true;
  }
  if (message.subject == "total") {
    const std::vector<cluster::Total> totals = cluster::decode_totals(message.data).value();
    for (const cluster::Total& total : totals) {
      spdlog::info("nats: {} of call {}: {} ms", total.token != 0 ? "a remainder" : "the total",
                   total.call_id, total.duration / 1ms);
    }
  }
  const auto head = run && !stream.is_claimed ? cluster::head_of(message.data) : std::nullopt;
  if (head && head->number > stream.head.number) {
    seen.cut_batches += head->is_cut ? 1 : 0;
    seen.gaps += head->after_gap && !stream.head.after_gap ? 1 : 0;
    if (!head->intents.empty()) intents_at_ = time_.instant;
    if (!head->intents.empty() && stream.head.intents.empty()) {
      const auto other = streams_.find(cluster::log_name(head->intents[0].run));
      if (other != streams_.end() && !other->second.is_claimed)
        seen.circles +=
            std::ranges::count(other->second.head.intents, *run, &cluster::TakeoverIntent::run);
    }
    stream.head = *head;
  }
  message.stored_at = time_.utc;
  stream.messages.push_back(std::move(message));
  return stream.last();
}

void MemoryNats::advance() {
  while (!late_copies_.empty() && late_copies_.begin()->first <= time_.instant) {
    auto [name, message] = std::move(late_copies_.extract(late_copies_.begin()).mapped());
    if (!streams_.contains(name)) continue;
    ++seen.late_copies;
    store(name, std::move(message));
  }
}

std::size_t MemoryNats::open_logs() const {
  return std::ranges::count_if(streams_, [](const auto& each) {
    return cluster::run_of_log(each.first) && !each.second.is_claimed;
  });
}

MemoryNats::Client::Client(MemoryNats& nats, unsigned host, std::vector<std::string> topics)
    : nats_(nats), host_(host), topics_(std::move(topics)) {
  nats_.clients_.push_back(this);
}

bool MemoryNats::Client::is_reachable() const {
  return now().instant >= std::max(nats_.down_until, nats_.cut_off_until.at(host_));
}

// It takes a while to notice a dead connection.
void MemoryNats::Client::connect() {
  is_connected_ = is_reachable() || (is_connected_ && !nats_.dice_.one_in(20));
  if (!is_connected_) posts_.clear();
}

bool MemoryNats::Client::post(std::string_view topic, Bytes data) {
  Fiber::sleep_until(now().instant);
  if (!is_connected_ || !is_reachable()) return is_connected_;
  for (Client* other : nats_.clients_) {
    if (other->is_connected_ && other->is_reachable() &&
        std::ranges::count(other->topics_, topic) != 0 &&
        now().instant >= nats_.deaf_until.at(other->host_).at(host_) &&
        !nats_.dice_.one_in(nats_.temper.lost_post)) {
      other->posts_.emplace_back(now().instant + nats_.latency(),
                                 Message{std::string(topic), {data.begin(), data.end()}});
    }
  }
  return true;
}

std::optional<cluster::Broker::Message> MemoryNats::Client::next_post() {
  if (posts_.empty() || posts_.front().first > now().instant) return std::nullopt;
  Message message = std::move(posts_.front().second);
  posts_.pop_front();
  return message;
}

template <typename Serve>
auto MemoryNats::Client::request(const Serve& serve, const std::function<void()>& serve_late) {
  if (!is_connected_) throw NatsFault(fault());
  Dice& dice = nats_.dice_;
  const Instant limit = now().instant + patience;
  const auto time_out = [&] {
    Fiber::sleep_until(dice.one_in(2) ? limit : now().instant);
    throw NatsFault("no answer");
  };
  Fiber::sleep_until(now().instant + nats_.latency());
  if (!is_reachable() || dice.one_in(nats_.temper.fault)) {
    if (dice.one_in(2)) serve_late();
    time_out();
  }
  auto answer = serve();
  Fiber::sleep_until(now().instant + nats_.latency());
  if (!is_reachable() || dice.one_in(nats_.temper.fault)) time_out();
  return answer;
}

void MemoryNats::Client::make_stream(std::string_view stream, const StreamTerms& /*terms*/) {
  request([&] { return nats_.streams_.emplace(stream, Stream{++nats_.made_}).second; });
}

void MemoryNats::Client::delete_stream(std::string_view stream) {
  request([&] {
    spdlog::info("nats: {} is deleted", stream);
    return nats_.streams_.erase(std::string(stream));
  });
}

std::vector<std::string> MemoryNats::Client::streams() {
  return request([&] {
    std::vector<std::string> names;
    std::ranges::transform(nats_.streams_, std::back_inserter(names),
                           [](const auto& each) { return each.first; });
    return names;
  });
}

cluster::Broker::Extent MemoryNats::Client::extent_of(std::string_view stream) {
  return request([&] {
    const Stream& found = nats_.stream_named(stream);
    return Extent{found.last() != 0 ? found.first : 0, found.last(), found.created};
  });
}

std::uint64_t MemoryNats::Client::append(std::string_view stream, std::string_view subject,
                                         Bytes data) {
  const Message message{std::string(subject), {data.begin(), data.end()}};
  return request([&] { return nats_.store(stream, message); },
                 [&] {
                   nats_.late_copies_.emplace(now().instant + nats_.dice_.up_to(3s),
                                              std::pair(std::string(stream), message));
                 });
}

std::optional<cluster::Broker::Message> MemoryNats::Client::read(std::string_view stream,
                                                                 std::uint64_t sequence) {
  return request([&]() -> std::optional<Message> {
    const Stream& found = nats_.stream_named(stream);
    if (sequence < found.first || sequence > found.last()) return std::nullopt;
    return found.messages[sequence - found.first];
  });
}

std::optional<cluster::Broker::Message> MemoryNats::Client::read_last(std::string_view stream,
                                                                      std::string_view subject) {
  return request([&]() -> std::optional<Message> {
    const auto& messages = nats_.stream_named(stream).messages;
    const auto found = std::find_if(messages.rbegin(), messages.rend(),
                                    [&](const Message& each) { return each.subject == subject; });
    return found != messages.rend() ? std::optional(*found) : std::nullopt;
  });
}

void MemoryNats::Client::purge_before(std::string_view stream, std::uint64_t sequence) {
  request([&] {
    Stream& found = nats_.stream_named(stream, false);
    for (; found.first < sequence && !found.messages.empty(); ++found.first)
      found.messages.pop_front();
    return ++nats_.seen.purges;
  });
}

}  // namespace mehari::test
