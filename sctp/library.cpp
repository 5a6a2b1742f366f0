#include "sctp/library.h"

#include <fmt/core.h>

#include "base/errors.h"
#include "sctp/stack.h"

namespace mehari::sctp {

extern "C" const Api mehari_usrsctp_0, mehari_usrsctp_1, mehari_usrsctp_2, mehari_usrsctp_3,
    mehari_usrsctp_4, mehari_usrsctp_5, mehari_usrsctp_6, mehari_usrsctp_7;

namespace {

constexpr std::array<const Api*, Stack::max_stacks> copies = {
    &mehari_usrsctp_0, &mehari_usrsctp_1, &mehari_usrsctp_2, &mehari_usrsctp_3,
    &mehari_usrsctp_4, &mehari_usrsctp_5, &mehari_usrsctp_6, &mehari_usrsctp_7};
std::array<std::atomic<bool>, copies.size()> in_use;

// Each run walks the library's whole list of timers.
constexpr Duration timer_interval = 5ms;

std::size_t take_copy() {
  for (std::size_t copy = 0; copy < copies.size(); ++copy) {
    if (!in_use[copy].exchange(true)) return copy;
  }
  throw UsageError(fmt::format("at most {} cores can run SCTP: list fewer io_cores in [dataplane]",
                               copies.size()));
}

}  // namespace

Library::Library(dataplane::Network& network, Counters& counters, Instant now, const Api* given)
    : environment_{&network, &counters, network.addresses(), {}, now},
      counters_(counters),
      copy_(given != nullptr ? std::nullopt : std::optional(take_copy())),
      api_(copy_ ? copies[*copy_] : given),
      timers_at_(now) {
  api_->start(environment_);
}

Library::~Library() {
  // Timers free the last of a closed socket. A copy that will not finish is not used again.
  for (int attempt = 0; attempt < 100; ++attempt) {
    api_->advance(100);
    if (api_->finish() != 0) continue;
    if (copy_) in_use[*copy_] = false;
    return;
  }
}

std::uint16_t Library::add(Outlet outlet) {
  environment_.outlets.push_back(std::move(outlet));
  return static_cast<std::uint16_t>(first_alias + environment_.outlets.size() - 1);
}

bool Library::tick(Instant now) {
  environment_.now = now;
  if (now - timers_at_ < timer_interval) return false;
  const auto elapsed = std::chrono::floor<std::chrono::milliseconds>(now - timers_at_);
  timers_at_ += elapsed;
  api_->advance(static_cast<std::uint32_t>(std::min<Duration>(elapsed, 1h) / 1ms));
  copy_statistics();
  return true;
}

void Library::copy_statistics() {
  sctpstat statistics{};
  api_->get_stat(&statistics);
  const auto follow = [this](Counter counter, std::uint32_t value) {
    // The library's counters wrap at 32 bits.
    counters_.add(counter, value - static_cast<std::uint32_t>(counters_[counter]));
  };
  follow(Counter::retransmissions, statistics.sctps_sendretransdata);
  follow(Counter::drop_out_of_the_blue, statistics.sctps_noport + statistics.sctps_outoftheblue);
  follow(Counter::drop_bad_tag, statistics.sctps_badvtag);
}

}  // namespace mehari::sctp
