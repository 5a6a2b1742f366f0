// Dialogues of an earlier run, and their messages while no link is up.
#include <set>

#include "tests/tcap/fixture.h"

namespace mehari::test {
namespace {

tcap::Dialogue active(std::uint32_t id) {
  tcap::Dialogue dialogue{.state = tcap::State::active, .id_sent = true};
  dialogue.local_id = tcap::id_of(id);
  dialogue.peer_id.assign(bytes("0a0b"));
  return dialogue;
}

class Adoption : public TcapTest {
 protected:
  Instant holds_until(Slot /*slot*/) override { return Instant(10s); }

  void adopt() { slot = endpoint.take_in(active(0x100)).value(); }
  void send_invoke(int code, tcap::OperationClass reports = tcap::OperationClass::nothing) {
    ASSERT_TRUE(endpoint.invoke(slot, {code, reports, 2s}));
    ASSERT_TRUE(endpoint.send(slot));
  }
  std::string wait(Duration time) {
    std::string told;
    for (const Instant limit = now + time; now < limit;) told += advance(100ms);
    return told;
  }

  // Two ids for each of four slots: slot 0 has 0 and 4.
  tcap::Endpoint narrow{tcap::IdPlan({0, 7}, 1, 4, 0), 0, network, *this, now};
  std::uint32_t id_of_a_new_dialogue() {
    const Slot opened = narrow.open({}, {}).value();
    const std::uint32_t id = Reader(narrow.dialogue(opened).local_id).u32();
    narrow.send(opened);
    narrow.end_prearranged(opened);
    narrow.release(opened);
    return id;
  }
};

TEST_F(Adoption, NoNewDialogueGetsAnAdoptedIdThoughItsSlotHasNoOther) {
  ASSERT_TRUE(narrow.take_in(active(3)));
  ASSERT_TRUE(narrow.take_in(active(7)));
  std::set<std::uint32_t> given;
  for (int count = 0; count < 20; ++count) given.insert(id_of_a_new_dialogue());
  EXPECT_EQ(given, (std::set<std::uint32_t>{2, 6}));
}

TEST_F(Adoption, AnIdThatWasAdoptedWaitsItsTurn) {
  const Slot adopted = narrow.take_in(active(1)).value();
  narrow.end_prearranged(adopted);
  narrow.release(adopted);
  for (int count = 0; count < 4; ++count) EXPECT_NE(id_of_a_new_dialogue(), 1U);
}

TEST_F(Adoption, AnIdIsAdoptedOnce) {
  adopt();
  EXPECT_FALSE(endpoint.take_in(active(0x100)));
}

TEST_F(Adoption, HeldMessagesLeaveInOrderAndTheirTimersRunFromThen) {
  adopt();
  network.up = false;
  send_invoke(1, tcap::OperationClass::result_only);
  EXPECT_EQ(wait(5s), "");
  network.up = true;
  send_invoke(2);
  EXPECT_EQ(wait(1500ms), "");
  EXPECT_EQ(network.take(), sent_components(invoke(33, 1)));
  EXPECT_EQ(network.take(), sent_components(invoke(34, 2)));
  EXPECT_EQ(wait(2s), "timeout 1");
  EXPECT_EQ(network.take(), "");
}

TEST_F(Adoption, AMessageThatNeverLeavesIsNoticed) {
  adopt();
  network.up = false;
  send_invoke(1);
  EXPECT_EQ(wait(12s), "notice");
  EXPECT_EQ(count(tcap::Counter::drop_unsent), 1U);
}

TEST_F(Adoption, AMessageThatComesBackIsSentAgain) {
  adopt();
  send_invoke(1);
  const std::string message = network.take();
  EXPECT_EQ(come_back(message), "");
  wait(3s);
  EXPECT_EQ(network.take(), message);
  EXPECT_EQ(network.take(), "");
}

TEST_F(Adoption, AnAbortThatAnotherCoreCouldNotSendIsRepeated) {
  endpoint.expect_returns();
  adopt();
  endpoint.abort(slot);
  endpoint.release(slot);
  EXPECT_EQ(network.take(), abort(peer));
  come_back(network.take());
  wait(1500ms);
  EXPECT_EQ(network.take(), abort(peer));
  EXPECT_EQ(network.take(), continuation(us, peer));
  EXPECT_EQ(endpoint.in_use(), 1U);
  wait(3s);
  EXPECT_EQ(network.take(), "");
  EXPECT_EQ(endpoint.in_use(), 0U);
}

}  // namespace
}  // namespace mehari::test
