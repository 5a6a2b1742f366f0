#include "tests/custody/host.h"

#include <spdlog/spdlog.h>

#include "services/charging/postpaid.h"
#include "services/charging/prepaid/prepaid.h"
#include "services/declaration.h"

namespace mehari::test {

Host::Host(Setup setup)
    : around_(setup.around),
      met_(setup.met),
      number_(setup.number),
      config_(std::move(setup.config)),
      sizes_(setup.sizes),
      habits_(setup.habits),
      kernel_(around_.dice) {
  config_.node.name = fmt::format("scp{}", number_ + 1);
  config_.calls.first_transaction_id = (number_ + 1) << id_shift;
  config_.calls.last_transaction_id = ((number_ + 2) << id_shift) - 1;
  config_.diameter->origin_host = name() + ".example.net";
  config_.diameter->journal = directory_.path() / "journal";
  config_.records.directory = directory_.path() / "records";
  // Else its first quarter of the transaction ids would not be the seed's.
  create_directory(config_.diameter->journal);
  directory_.write("journal/quarter", "0\n");
  for (const config::Service& service : config_.services) {
    const auto& settings = services::settings_of<services::ChargingSettings>(service);
    if (settings.prepaid) {
      services_.push_back(
          {service.service_key, std::make_unique<services::Prepaid>(settings, config_)});
    } else {
      services_.push_back({service.service_key, std::make_unique<services::Postpaid>(settings)});
    }
  }
}

void Host::turn() {
  const Instant now = around_.time.instant;
  if (now < (process_ ? paused_until_ : start_at_)) return;
  running = this;
  try {
    const Kernel::Running scope(kernel_);
    process_ ? process_->turn() : start();
    if (process_->has_link()) seems_up_until_ = never;
    if (process_->is_stopping() && !process_->has_link()) seems_up_until_ = now;
    if (process_->has_exited()) end(false);
  } catch (const Killed&) {
    end(true);
  }
  running = nullptr;
}

void Host::start() {
  Dice& dice = around_.dice;
  const unsigned cores = dice.one_in(habits_.other_cores) ? 1 + 2 * dice.below(2) : 2;
  spdlog::info("starts with {} cores", cores);
  seems_up_until_ = paused_until_ = {};
  if (dice.one_in(habits_.kill_at_start)) kill_soon();
  process_ = std::make_unique<Process>(
      Process::Setup{around_, kernel_, number_, config_, services_, cores, sizes_});
}

void Host::end(bool is_killed) {
  Dice& dice = around_.dice;
  const Instant now = around_.time.instant;
  const bool cuts_power = is_killed && dice.one_in(habits_.power_cut);
  spdlog::info(cuts_power ? "loses its power" : is_killed ? "is killed" : "has stopped");
  ++(is_killed ? met_.kills.at(static_cast<std::size_t>(doomed_at_)) : met_.stops);
  if (process_) {
    met_.kills_in_sweep += is_killed && process_->is_sweeping() ? 1 : 0;
    met_.takeovers += process_->count(cluster::Counter::takeovers);
    met_.fencings += process_->count(cluster::Counter::fenced);
    met_.hand_overs += process_->count(cluster::Counter::hand_overs);
  } else {
    ++met_.kills_in_recovery;
  }
  process_.reset();
  kernel_.spare();
  around_.audit.collect_records(*config_.records.directory);
  if (cuts_power) {
    ++met_.power_cuts;
    kernel_.cut_power(directory_.path());
  }
  seems_up_until_ = std::min(seems_up_until_, now + dice.up_to(habits_.longest_notice));
  start_at_ = is_retired_ ? never : now + dice.none_or_up_to(habits_.longest_outage);
}

void Host::receive(const sccp::Route& route, Bytes message) {
  if (process_ && process_->has_link()) process_->from_switch().send(route, message);
}

void Host::kill_soon() {
  Dice& dice = around_.dice;
  doomed_at_ = static_cast<Point>(dice.below(point_count));
  kernel_.doom(doomed_at_, dice.below(doomed_at_ == Point::step ? 60 : 12));
}

void Host::pause(Duration time) {
  Dice& dice = around_.dice;
  const Instant now = around_.time.instant;
  paused_until_ = now + time;
  if (dice.one_in(2))
    seems_up_until_ = std::min(seems_up_until_, now + dice.up_to(habits_.longest_notice));
}

void Host::retire() {
  is_retired_ = true;
  process_->stop(node::Parting::stop);
}

std::vector<std::string> Host::checkpoint_files() const {
  std::vector<std::string> names;
  for (const auto& item : std::filesystem::directory_iterator(config_.diameter->journal))
    names.push_back(item.path().filename());
  std::erase(names, "quarter");
  return names;
}

}  // namespace mehari::test
