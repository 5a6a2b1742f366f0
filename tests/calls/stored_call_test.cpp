// A prepaid call in the log that a release has written goes on in every later one.
#include <fstream>

#include "base/hex.h"
#include "cluster/version_1.h"
#include "scf/core/stored_forms.h"
#include "services/charging/prepaid/prepaid.h"
#include "tests/scf/fixture.h"

namespace mehari::test {
namespace {

struct Entry {
  std::uint64_t call_id = 0;
  std::string service;
  std::uint32_t transaction_id = 0;
  std::vector<std::uint8_t> state;
};

// The last that a log of version 1 or 2 has.
Entry last_entry_in(const std::string& file) {
  std::vector<Entry> changes;
  Entry last;
  std::ifstream batches(file);
  for (std::string line; std::getline(batches, line);) {
    std::vector<std::uint8_t> batch = from_hex(line).value();
    if (batch.at(0) == 1) batch = cluster::version_1::upgrade_batch(batch).value();
    Loader(Bytes(batch).subspan(1), {})(5, changes, [](auto& change, Entry& entry) {
      change(1, entry.call_id)(2, entry, [](auto& io, Entry& kept) {
        io(1, kept.service)(5, kept.transaction_id)(6, kept.state);
      });
    });
    if (!changes.empty()) last = changes.back();
  }
  return last;
}

class StoredCall : public ScfTest, public testing::WithParamInterface<const char*> {
 protected:
  StoredCall() {
    services.push_back({30, std::make_unique<services::Prepaid>(prepaid, config)});
    config.services[1].name = "prepaid";
  }

  const services::ChargingSettings prepaid{.prepaid = services::PrepaidSettings{}};
  const std::vector<charging::CreditRequest>& requests = credit.requests;
};

// It had reported 2 s, in request 1, and had 2 s more.
TEST_P(StoredCall, IsChargedOnFromItsLastReport) {
  const Moment killed{now, Utc(1'798'170'725'295ms)};
  const Entry entry = last_entry_in(fmt::format("tests/formats/{}/log.hex", GetParam()));
  EXPECT_EQ(entry.service, "prepaid");
  engine.set_utc(now, killed.utc);
  ASSERT_TRUE(engine.resume(
      scf::wrap_state(Bytes(entry.state).subspan(1), entry.service, entry.transaction_id), {},
      now));

  const std::string hang_up = end(fmt::format("{:08x}", entry.transaction_id),
                                  components(report(37, false) + event(o_disconnect, false)));
  engine.input().on_unitdata({}, bytes(hang_up), now + 1s);
  engine.deliver({.session = requests.at(0).session,
                  .number = 2,
                  .result = 2001,
                  .charge = charging::Charge::accepted},
                 now + 1s);

  EXPECT_EQ(record(), "completed 3700");
  EXPECT_EQ(records.at(0).subscriber.text(), "999555100000");
  EXPECT_EQ(records.at(0).dial_country, 999);
  EXPECT_EQ(records.at(0).ocs_seconds, 4U);
  ASSERT_EQ(requests.size(), 1U);
  EXPECT_EQ(requests[0].session.call_id, entry.call_id);
  EXPECT_EQ(requests[0].type, charging::RequestType::terminate);
  EXPECT_EQ(requests[0].number, 2U);
  EXPECT_EQ(requests[0].used.value().seconds, 2U);
}

INSTANTIATE_TEST_SUITE_P(Version, StoredCall, testing::Values("v1", "v2"));

}  // namespace
}  // namespace mehari::test
