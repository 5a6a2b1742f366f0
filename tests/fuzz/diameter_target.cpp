// The targets for the Diameter client: what an OCS sends, and a stored session.
#include <spdlog/spdlog.h>

#include "charging/old_journal.h"
#include "tests/fuzz/targets.h"
#include "tests/support/credit_node.h"

namespace mehari::fuzz {
namespace {

using charging::RequestType;
using diameter::Builder;
using diameter::Code;
using diameter::Command;

struct CheckedTransport final : diameter::Transport {
  void connect(diameter::PeerId /*peer*/) override {}
  void close(diameter::PeerId /*peer*/) override {}
  void send(diameter::PeerId /*peer*/, Bytes bytes) override {
    const auto message = diameter::parse_message(bytes);
    check(message && message->avps().well_formed(), "what the client sends can be read");
  }
};

// The client's clock starts at zero, so its requests have the identifiers 2, 4 and so on.
Buffer from_ocs(std::uint8_t flags, Command command, std::uint32_t identifier, const auto& fill) {
  Buffer room(1000);
  Builder out(room, {flags, command, diameter::credit_control_application, 0, identifier});
  out.text(Code::origin_host, "ocs.example.net");
  out.text(Code::origin_realm, "example.net");
  out.u32(Code::result_code, diameter::result::success);
  fill(out);
  return join({out.finish()});
}

config::Config small_config() {
  spdlog::set_level(spdlog::level::off);
  config::Config config;
  config.diameter = {
      .origin_host = "scp", .origin_realm = "example.net", .max_pending = 16, .max_backlog = 16};
  config.calls.capacity = 16;
  config.ocs_peers.emplace_back();
  return config;
}

void open_peer(test::CreditNode& node, Instant now) {
  node.poll(now);
  node.worker().on_connected(0, {}, now);
  const auto offer = [](Builder& out) {
    out.u32(Code::auth_application_id, diameter::credit_control_application);
  };
  node.worker().on_bytes(0, from_ocs(0, Command::capabilities_exchange, 0, offer), now);
  node.poll(now);
}

// The size of the pieces, and then what the OCS sends while a call and a debit wait for it.
void run_diameter(Bytes input) {
  const config::Config config = small_config();
  CheckedTransport transport;
  test::StoredSessions disk;
  unsigned answers = 0;
  const auto deliver = [&](const charging::CreditAnswer& answer) {
    if (answer.kind <= charging::CreditAnswer::Kind::unavailable) ++answers;
  };
  const Instant now;
  test::CreditNode node({config, {&transport}, deliver, disk}, now, {});
  open_peer(node, now);
  node.client().offer({.session = {1}, .type = RequestType::initial}, 0);
  node.client().offer({.session = {2}, .type = RequestType::debit}, 0);
  node.poll(now);
  node.client().offer({.session = {2}, .number = 1, .type = RequestType::refund}, 0);

  Reader in(input);
  for (const std::size_t piece = 1 + in.u8(); !in.empty();) {
    // A copy of its own lets the sanitizer see a read past its end.
    node.worker().on_bytes(0, join({in.take(std::min(piece, in.rest().size()))}), now);
    node.poll(now);
  }
  node.poll(now + 1min);
  check(answers == 3, "each request gets one answer");
}

void run_stored_session(Bytes input) {
  const config::Config config = small_config();
  CheckedTransport transport;
  test::StoredSessions disk{{{1, 0}, {input.begin(), input.end()}}};
  const Instant now;
  test::CreditNode node({config, {&transport}, [](const auto&) {}, disk}, now, {});
  const bool is_readable = node.count(diameter::Counter::drop_journal_entry) == 0;
  open_peer(node, now);
  node.client().attach(1, 0, now);
  node.client().sweep(1);
  node.poll(now + 1s);
  for (const auto& [name, entry] : disk) {
    charging::Session session({}, std::pmr::get_default_resource());
    check(charging::read_entry(entry, session) == is_readable, "what is put again can be read");
  }
}

Samples stored_session_seeds() {
  const config::Config config = small_config();
  const charging::CreditRequest requests[] = {
      {.type = RequestType::initial},
      {.number = 1, .type = RequestType::terminate, .used = {{.seconds = 5}}}};
  return {charging::session_entry(requests, "other", nullptr, config.diameter.value(), {})};
}

void write_full_answer(Builder& out) {
  const auto decimal = [&](Code code) {
    out.group(code, [&] {
      out.u64(Code::value_digits, 60);
      out.u32(Code::exponent, static_cast<std::uint32_t>(-2));
    });
  };
  out.group(Code::cost_information, [&] { decimal(Code::unit_value); });
  out.group(Code::multiple_services_credit_control, [&] {
    out.group(Code::granted_service_unit, [&] {
      out.u32(Code::cc_time, 60);
      out.u64(Code::cc_total_octets, 1000);
      out.time(Code::tariff_time_change, Utc{20s});
    });
    out.u32(Code::validity_time, 30);
    out.u32(Code::result_code, diameter::result::success);
    out.text(Code::refund_information, "debit");
    out.group(Code::final_unit_indication, [&] {
      out.u32(Code::final_unit_action, 1);
      out.group(Code::redirect_server,
                [&] { out.text(Code::redirect_server_address, "tel:+999"); });
    });
  });
  out.group(Code::aoc_information, [&] {
    out.group(Code::tariff_information, [&] {
      out.group(Code::current_tariff, [&] {
        decimal(Code::scale_factor);
        out.group(Code::rate_element, [&] {
          out.u32(Code::cc_unit_type, 0);
          decimal(Code::unit_value);
          decimal(Code::unit_cost);
        });
      });
    });
  });
}

Samples diameter_seeds() {
  Samples seeds;
  for (const Command command : {Command::re_auth, Command::abort_session, Command::device_watchdog,
                                Command::disconnect_peer}) {
    const Buffer request = from_ocs(diameter::flag::request, command, 9, [](Builder& out) {
      out.text(Code::session_id, "scp;0;1");
      out.text(Code::proxy_info, "");
    });
    for (const std::uint32_t identifier : {2, 4}) {
      seeds.push_back(
          join({be<1>(40 * seeds.size()),
                from_ocs(0, Command::credit_control, identifier, write_full_answer), request}));
    }
  }
  return seeds;
}

constexpr Target diameter_target[] = {{"diameter", run_diameter, diameter_seeds},
                                      {"stored_session", run_stored_session, stored_session_seeds}};

}  // namespace

std::span<const Target> diameter_targets() { return diameter_target; }

}  // namespace mehari::fuzz
