// What version 0.1.0 has left.
#include "charging/old_journal.h"

#include "base/crc32c.h"
#include "base/errors.h"
#include "tests/charging/fixture.h"
#include "tests/scratch_directory.h"

namespace mehari::charging {
namespace {

class OldJournals : public ClientFixture {
 protected:
  static constexpr std::string_view first_file = "000000000001.journal";

  OldJournals() { config.diameter->journal = directory.path(); }

  // With no seconds, it ends the session.
  std::string record(std::uint32_t call, std::uint32_t seconds) {
    CreditRequest last = request(RequestType::terminate, 1, call);
    last.used = {.seconds = seconds};
    RequestWriter writer(*config.diameter);
    const Bytes avps = writer.write(last, ro(), 60s, {now, start_utc});
    const auto size = static_cast<std::uint32_t>(avps.size());
    Octets room(2000);
    Writer out(MutableBytes(room).subspan(8));
    for (const std::uint32_t word : {seconds != 0 ? 14 + size : 0, 0U, call}) out.u32(word);
    out.u8(0);
    if (seconds != 0) {
      out.u32(0);
      out.u16(0x0301);
      out.u32(call);
      out.u32(size);
      out.put(avps);
    }
    Writer head(room);
    head.u32(0xfe4d'4a52);
    head.u32(crc32c(out.written()));
    return std::string(text_in(Bytes(room).first(8 + out.size())));
  }
  std::vector<std::uint64_t> calls() const {
    std::vector<std::uint64_t> found;
    for (const auto& each : read_old_journal(config).sessions) found.push_back(each.first.call_id);
    return found;
  }
  void take_up() {
    for (auto& [name, entry] : read_old_journal(config).sessions) {
      disk[{name.call_id, name.serial}] = entry;
    }
    start_open();
    advance(1s);
  }

  ScratchDirectory directory;
};

TEST_F(OldJournals, OfTheReleaseAreSentWithTheTFlag) {
  config.diameter->journal = "tests/formats/v1/journal";
  const OldJournal journal = read_old_journal(config);
  ASSERT_FALSE(journal.sessions.empty());
  EXPECT_EQ(journal.files.size(), 1U);
  EXPECT_EQ(journal.damage, "");
  take_up();
  EXPECT_EQ(count(Counter::recovered), journal.sessions.size());
  ASSERT_EQ(sent.size(), journal.sessions.size());
  EXPECT_TRUE(next().repeated());
}

TEST_F(OldJournals, GiveEachSessionsLatestEntryAndTheOldestFirst) {
  directory.write(first_file, "MEHARIJ1" + record(1, 5) + record(2, 6) + record(3, 7));
  directory.write("000000000002.journal", "MEHARIJ1" + record(1, 8) + record(3, 0));
  directory.write("3.journal", "MEHARIJ1" + record(4, 9));
  EXPECT_EQ(calls(), (std::vector<std::uint64_t>{2, 1}));
  take_up();
  EXPECT_EQ(listed(), (std::vector<std::string>{"owed 8", "owed 6"}));
}

TEST_F(OldJournals, AreInDoubtIfAnyOcsDetectsNoRepeats) {
  ro().detects_repeats = false;
  directory.write(first_file, "MEHARIJ1" + record(1, 5));
  take_up();
  EXPECT_EQ(listed(), std::vector<std::string>{"in_doubt 5"});
  EXPECT_EQ(next().seconds(), 0U);
}

TEST_F(OldJournals, LoseOnlyTheEntryThatIsTornOrDamaged) {
  const std::string first = record(1, 5);
  const std::string whole = "MEHARIJ1" + first + record(2, 6);
  for (std::size_t at = 9; at < 8 + first.size(); at += 17) {
    directory.write(first_file, whole.substr(0, first.size() + at));
    EXPECT_EQ(calls(), std::vector<std::uint64_t>{1}) << at;
    std::string damaged = whole;
    damaged[at] ^= 1;
    directory.write(first_file, damaged);
    EXPECT_EQ(calls(), std::vector<std::uint64_t>{2}) << at;
  }
  EXPECT_NE(read_old_journal(config).damage.find(first_file), std::string::npos);
  EXPECT_TRUE(std::filesystem::exists(directory.path() / "000000000001.journal.damaged"));
}

TEST_F(OldJournals, OfAnotherVersionAreRefusedAndNoneIsNoFault) {
  directory.write(first_file, "MEHARIJ2");
  EXPECT_THROW(calls(), UsageError);
  config.diameter->journal /= "absent";
  EXPECT_TRUE(calls().empty());
}

TEST_F(OldJournals, OfAClusterKeepTheHostOfTheirSessionIds) {
  const CreditRequest unanswered[] = {request(RequestType::update, 1, 1)};
  const auto entry_with = [this](std::span<const CreditRequest> requests) {
    return session_entry(requests, "gone.example.net", nullptr, *config.diameter, {now, start_utc});
  };
  disk = {{{1, 0}, entry_with(unanswered)}, {{2, 0}, entry_with({})}};
  start_open();
  const Sent repeat = next();
  EXPECT_TRUE(repeat.repeated() && repeat.header().end_to_end != 0);
  EXPECT_EQ(repeat.avps().text(Code::session_id), "gone.example.net;0;1");
  offer(request(RequestType::update, 1, 2));
  EXPECT_EQ(next().avps().text(Code::session_id), "gone.example.net;0;2");
}

}  // namespace
}  // namespace mehari::charging
