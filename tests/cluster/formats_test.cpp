#include "cluster/formats.h"

#include <gtest/gtest.h>

#include "base/hex.h"
#include "cluster/version_1.h"
#include "scf/core/stored_forms.h"

namespace mehari::cluster {
namespace {

const Moment written{Instant{10h}, Utc(1'800'000'000s)};

std::vector<std::uint8_t> sample_batch() {
  return make_batch(
      {.number = 5, .intents = {{7, 8}}, .base = 2, .commits = {0, 9}, .ranges = {{1, 255}}},
      std::array<std::uint8_t, 3>{1, 2, 3});
}

TEST(Formats, KeepsTheHeadAndTheEntriesOfABatch) {
  const auto batch = sample_batch();
  const BatchHead head = head_of(batch).value();
  EXPECT_EQ(head.number, 5U);
  EXPECT_EQ(head.intents.at(0).token, 8U);
  EXPECT_EQ(head.base, 2U);
  EXPECT_EQ(head.stored(0), checkpoint::inherited);
  EXPECT_EQ(head.stored(1), 9U);
  EXPECT_EQ(head.ranges.at(0), (IdRange{1, 255}));
  EXPECT_EQ(to_hex(entries_of(batch)), "010203");
}

TEST(Formats, OpensTheSampleOfABatchOfVersion1) {
  const std::vector<std::vector<std::uint8_t>> sample{
      from_hex(
          "010100008080a0bbd29df1fa3107010770726570616964000100000301020301000001ff8fd8c69e050001ff"
          "ff"
          "b1f3bcaf100000000000000000000000000a00000100000001000100000000000001013c00000000000000")
          .value()};
  EXPECT_EQ(head_of(sample[0]).value().number, 1U);
  std::vector<IdRange> ranges;
  const Moment read{Instant{3h}, written.utc + 2s};
  const auto entries = version_1::entries_of(sample, {}, read, ranges);
  Bytes rest = entries;
  EXPECT_EQ(checkpoint::take_entry(rest).value().key,
            (checkpoint::Key{7, checkpoint::Kind::session}));
  const auto stored = scf::load_record(checkpoint::take_entry(rest).value().body, read).value();
  EXPECT_EQ(stored.service, "prepaid");
  EXPECT_EQ(stored.record.started_at, read.instant - 92s);
  EXPECT_TRUE(rest.empty());
}

// A node of release 0.1.0 must read these, and write them.
TEST(Formats, KeepsThePostsOfVersion1) {
  const auto beat = from_hex("01 07 8001 0161 01 01ff01 010203 04 0109 00 01").value();
  const Heartbeat heartbeat = decode_heartbeat(beat).value();
  EXPECT_EQ(heartbeat.origin, 128U);
  EXPECT_EQ(heartbeat.ids, (IdRange{1, 255}));
  EXPECT_EQ(heartbeat.live_calls, 4U);
  EXPECT_EQ(encode(heartbeat), beat);

  const auto post = from_hex("01 0102030405 0242fe 00 0100 0106 0109 0108 02ff00").value();
  const ForwardedMessage forwarded = decode_forwarded(post, written.instant).value().at(0);
  EXPECT_EQ(forwarded.route.path.sls, 5);
  EXPECT_EQ(forwarded.id, 6U);
  EXPECT_EQ(forwarded.arrived_at, written.instant - 5ns);
  EXPECT_EQ(forwarded.message, (std::vector<std::uint8_t>{0xff, 0}));
  std::vector<std::uint8_t> again;
  append(again, forwarded, written.instant);
  EXPECT_EQ(again, post);
  EXPECT_FALSE(decode_forwarded(Bytes(post).first(post.size() - 1), written.instant));
}

TEST(Formats, RefusesALaterVersionAndABatchThatIsCutShort) {
  std::vector<std::uint8_t> batch = sample_batch();
  for (std::size_t size = 0; size < batch.size() - 3; ++size)
    EXPECT_FALSE(head_of(Bytes(batch).first(size))) << size;
  ++batch[0];
  EXPECT_FALSE(head_of(batch));
}

}  // namespace
}  // namespace mehari::cluster
