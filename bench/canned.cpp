#include "bench/canned.h"

#include "node/node.h"
#include "services/services.h"
#include "sim/mirror.h"

namespace mehari::bench {
namespace {

struct Forgetful final : records::RecordSink {
  bool offer(const records::Record& /*record*/) override { return true; }
};

// An OCS that grants a minute at once, as the quick one does.
struct Generous final : charging::CreditPort {
  bool offer(const charging::CreditRequest& request) override {
    answers.push_back({.session = request.session,
                       .number = request.number,
                       .result = 2001,
                       .charge = charging::Charge::accepted,
                       .granted = {60}});
    return true;
  }
  std::vector<charging::CreditAnswer> answers;
};

struct Outgoing final : sccp::Network {
  bool send(const sccp::Route& /*route*/, Bytes data) override {
    messages.emplace_back(data.begin(), data.end());
    return true;
  }
  std::vector<std::vector<std::uint8_t>> messages;
};

}  // namespace

// Both sides have ids of four bytes, and the origin's stands first (Q.773 3.1).
Bytes Exchange::question_for(std::uint32_t switch_id, std::uint32_t node_id,
                             std::vector<std::uint8_t>& out) const {
  constexpr std::uint8_t origin_tag = 0x48;
  constexpr std::uint8_t destination_tag = 0x49;
  out = question;
  std::size_t at = out[1] < 0x80 ? 2 : 2 + (out[1] & 0x7f);
  for (; out[at] == origin_tag || out[at] == destination_tag; at += 6) {
    Writer(MutableBytes(out).subspan(at + 2, 4)).u32(out[at] == origin_tag ? switch_id : node_id);
  }
  return out;
}

std::uint32_t Exchange::check(Bytes given, std::uint32_t switch_id) const {
  const tcap::Message found = tcap::read_message(given);
  const tcap::Message wanted = tcap::read_message(answer);
  if (answer.empty() || found.type != wanted.type || Reader(found.destination).u32() != switch_id ||
      !std::ranges::equal(found.components, wanted.components)) {
    throw std::runtime_error("the node gave a wrong answer");
  }
  return found.origin.empty() ? 0 : Reader(found.origin).u32();
}

Canned::Canned(const Lab& lab, std::vector<sim::PlannedCall> calls)
    : route(sim::route_to_scp(sim::mirror(lab.node(), std::nullopt))) {
  const scf::Services services = services::load(lab.node());
  const tcap::IdPlan ids({}, 1, 16, 0);
  const Instant now = Clock::now();
  Forgetful records;
  Generous ocs;
  Outgoing from_node;
  Outgoing from_switch;
  scf::Engine node({lab.node(), services, ids, 0, from_node, records, &ocs}, now);
  const std::size_t count = calls.size();
  sim::Load load(std::move(calls), {.rate = 1e18, .count = count, .window = 1});
  sim::Switch msc({.route = route}, from_switch, load, now);
  while (!load.finished()) {
    msc.tick(now);
    if (load.drive(msc, now) != 0) dialogues.emplace_back();
    for (auto& question : std::exchange(from_switch.messages, {})) {
      node.input().on_unitdata(route, question, now);
      for (const auto& answer : std::exchange(ocs.answers, {})) node.deliver(answer, now);
      Exchange& exchange = dialogues.back().emplace_back(Exchange{std::move(question)});
      for (auto& answer : std::exchange(from_node.messages, {}))
        exchange.answer = std::move(answer);
      if (!exchange.answer.empty()) msc.input().on_unitdata(route, exchange.answer, now);
    }
  }
  require_success(load);
}

}  // namespace mehari::bench
