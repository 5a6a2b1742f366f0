#include "tests/fuzz/bench.h"

#include "base/hex.h"
#include "config/load.h"
#include "services/services.h"
#include "tests/scratch_directory.h"

namespace mehari::fuzz {
namespace {

enum Step : std::uint8_t { ported, charged, answered, sliced, cleared, step_count };

constexpr std::string_view good_calling = "0413 997956341286";
constexpr std::string_view good_number = "999765432168";

config::Config load_files(scf::Services& services) {
  const ScratchDirectory folder;
  folder.write("ported.csv", ported_file);
  config::Config config = config::load(folder.write("node.toml", node_file), services::readers());
  services = services::load(config);
  return config;
}

}  // namespace

void require(bool holds, std::string_view what) {
  if (!holds) throw std::runtime_error("not so: " + std::string(what));
}

Bench::Bench()
    : wires_((config_ = load_files(services_))),
      ids_({}, 1, config_.calls.capacity, 0x5eed),
      good_(good_switch(), wires_.each[0].to_node),
      noisy_(noisy_switch(), wires_.each[0].to_node) {
  node::IoRole& io = core_.io.emplace(config_, wires_.ports, group_, 0, ids_, now_);
  node::CallRole& calls = core_.calls.emplace(
      node::Custody::Setup{{&config_, &services_}, ids_, 0, outbox_, log_, &record_queue_}, now_);
  calls.custody.inherit(nothing_);
  calls.custody.poll(now_);
  scf::Engine& engine = calls.engine;
  io.dispatcher.add({.local = &engine.input()});
  outbox_.add(io.signalling.sccp());
  io.signalling.list_counters(views_);
  views_.insert(views_.end(), {io.dispatcher.counters().view(), engine.tcap_counters().view(),
                               engine.counters().view()});
  ups_ = counter("sctp", "associations_up");
  downs_ = counter("sctp", "associations_down");

  good_.connect();
  revive();
  while (steps_ < step_count) step_good_call();
}

CounterView Bench::counters(std::string_view layer) const {
  const auto found = std::ranges::find(views_, layer, &CounterView::layer);
  require(found != views_.end(), "the layer has counters");
  return *found;
}

const Figure* Bench::counter(std::string_view layer, std::string_view name) const {
  const CounterView view = counters(layer);
  const auto found = std::ranges::find(view.info, name, &CounterInfo::name);
  require(found != view.info.end(), "the counter exists");
  return &view.values[found - view.info.begin()];
}

void Bench::run_for(Duration time) {
  now_ += time;
  for (int turn = 0;; ++turn) {
    require(turn < 1000, "the node falls silent");
    good_.flush();
    noisy_.flush();
    // After a full burst, the node must see that no more has come, or it would seem overloaded.
    if (turn != 0 && wires_.each[0].to_node.empty() && !core_.io->behind) return;
    core_.poll(now_);
    run_stores();
    for (const Buffer& frame : wires_.each[0].from_node) {
      good_.on_frame(frame);
      noisy_.on_frame(frame);
    }
    for (MemoryWire& wire : wires_.each) wire.from_node.clear();
  }
}

void Bench::revive() {
  if (noisy_.established() && !noisy_.active()) {
    noisy_.activate();
    run_for(0s);
  }
  // The node may hold an association whose tags the switch has lost, until its heartbeats fail.
  for (int attempt = 0; !noisy_.active() || !both_associated(); ++attempt) {
    require(attempt < 200, "the noisy switch gets its link back");
    require(steps_ == 0 || good_.active(), "the good link stays up");
    inject(0, arp_frame(noisy_switch(), 1));
    noisy_.connect();
    run_for(attempt == 0 ? 0ms : 200ms);
  }
}

// The checkpoints go nowhere. A record waits for its own, and so leaves in the next poll.
void Bench::run_stores() {
  checkpoint::Feed& feed = *log_.disk();
  checkpoints_.clear();
  feed.drain(checkpoints_, SIZE_MAX,
             [&](const checkpoint::Seal& seal) { feed.note_stored(seal.commit); });
  log_.note_synced(feed.stored());
  core_.calls->custody.poll(now_);
  record_queue_.take_records(SIZE_MAX, [this](const records::Record& record, bool is_checkpointed) {
    take(record);
    if (is_checkpointed) record_queue_.note_stored(record_queue_.stored() + 1);
  });
}

void Bench::take(const records::Record& record) {
  ++records_;
  if (record.calling.text() != good_number) return;
  // A ported call's record may wait for a second, in case its END comes back.
  (record.service_key == portability_key ? ported_records_ : charged_records_).push_back(record);
}

void Bench::step_good_call() {
  send_good_message();
  run_for(1ms);
  check_answer();
}

void Bench::send_good_message() {
  const auto step = static_cast<Step>(steps_++ % step_count);
  if (step == ported || step == charged) {
    own_id_ = join({be<4>(0xc0de'0000 + steps_)});
    const std::uint8_t key = step == ported ? portability_key : charging_key;
    return good_.send_tcap(tcap_begin(own_id_, invoke(1, initial_dp(key, good_calling))));
  }
  const Buffer components =
      step == answered ? invoke(2, answer())
      : step == sliced ? invoke(3, charging_report(600, true))
                       : join({invoke(4, charging_report(937, false)), invoke(5, disconnect())});
  good_.send_tcap(tcap_continue(own_id_, node_id_, components));
}

void Bench::check_answer() {
  static constexpr std::uint8_t kinds[step_count] = {0x64, 0x65, 0, 0x65, 0x64};
  const auto step = static_cast<Step>((steps_ - 1) % step_count);
  // Answers to the noisy switch come this way too while its link is down.
  std::erase_if(good_.inbox, [&](const Buffer& message) { return !contains(message, own_id_); });
  require(good_.inbox.size() == (step == answered ? 0 : 1), "a good message gets its one answer");
  Buffer answer = good_.inbox.empty() ? Buffer(1, 0) : good_.inbox.front();
  good_.inbox.clear();

  require(answer[0] == kinds[step], "a good call goes on: " + to_hex(answer));
  if (step == charged) node_id_ = join({tcap::read_message(answer).origin});
  replace(answer, own_id_, be<4>(0));
  if (answer[0] == 0x65) replace(answer, node_id_, be<4>(0));
  if (undisturbed_.size() == step) undisturbed_.push_back(answer);
  require(answer == undisturbed_[step], "a good call gets the usual answer: " + to_hex(answer));

  if (step != cleared) return;
  check_records(charged_records_, 1, records::Outcome::completed, 93'700ms);
}

void Bench::check_records(std::vector<records::Record>& made, std::size_t calls,
                          records::Outcome outcome, Duration talk) {
  require(made.size() == calls, "a good call leaves one record");
  for (const records::Record& record : std::exchange(made, {})) {
    require(record.outcome == outcome && record.duration == talk && !record.duration_estimated,
            "a good call's record is right");
  }
  good_calls_ += calls;
}

Report Bench::finish() {
  while (steps_ % step_count != 0) step_good_call();
  const scf::Engine& engine = core_.calls->engine;
  for (const Instant limit = now_ + 15min; engine.live_calls() != 0; run_for(200ms)) {
    require(now_ < limit, "every slot comes free");
  }
  check_records(ported_records_, steps_ / step_count, records::Outcome::connected, 0s);
  require(engine.counters()[scf::Counter::calls] == records_, "each call leaves one record");
  require(good_.active(), "the good link stays up");

  Report report{.good_calls = good_calls_};
  for (const CounterView& view : views_) {
    for (std::size_t i = 0; i < view.info.size(); ++i) {
      report.counters[std::string(view.layer) + '.' + std::string(view.info[i].name)] +=
          view.values[i].get();
    }
  }
  return report;
}

}  // namespace mehari::fuzz
