// What a core does to save time must not show on the wire.
#include "cap/guess.h"
#include "node/look_ahead.h"
#include "tests/scf/fixture.h"
#include "tests/support/damage.h"

namespace mehari::test {
namespace {

// It does what the test last asked for.
struct Puppet final : scf::Service {
  void on_initial_dp(scf::Call& call, const cap::InitialDp& /*request*/) const override {
    act(call);
  }
  bool has_large_table() const override { return true; }
  void expect(std::span<const Digits> called, unsigned /*core*/) const override {
    for (const Digits& number : called) steps.emplace_back(number.text());
  }

  std::function<void(scf::Call&)> act;
  mutable std::vector<std::string> steps;
};

class Shortcuts : public ScfTest {
 protected:
  static constexpr int puppet_key = 30;

  Shortcuts() {
    services.push_back({puppet_key, std::unique_ptr<const scf::Service>(puppet)});
    engine.review_tables();
  }

  std::vector<std::uint8_t> opening(int number) {
    return bytes(
        begin(fmt::format("{:08x}", number), request() + components(initial_dp(puppet_key))));
  }
  // The argument of the operation, in the answer to a new call.
  std::string sent(cap::Operation operation) {
    engine.input().on_unitdata({}, opening(++calls_), now);
    const auto data = bytes(network.take());
    for (Reader in(tcap::read_message(data).components); !in.empty();) {
      const tcap::Component component = tcap::read_component(in);
      if (component.code == static_cast<tcap::Code>(operation)) return to_hex(component.parameter);
    }
    return "nothing";
  }
  static std::string encoded(const auto& argument) {
    std::array<std::uint8_t, 256> room;
    Writer out(room);
    return cap::encode(cap::Phase::cap2, argument, out) ? to_hex(out.written()) : "nothing";
  }

  Puppet* puppet = new Puppet;
  std::mt19937 random{1};

 private:
  int calls_ = 0;
};

TEST_F(Shortcuts, EachConnectIsAsTheCodecWouldWriteIt) {
  for (int round = 0; round < 2000; ++round) {
    std::string text(random() % 32, '0');
    for (char& digit : text) digit = "0123456789ABCDEF"[random() % (round % 10 == 0 ? 16 : 15)];
    const cap::Number number{.digits = *Digits::parse(text), .nature = cap::Nature(random() % 9)};
    puppet->act = [&](scf::Call& call) { call.connect(number); };
    ASSERT_EQ(sent(cap::Operation::connect), encoded(cap::Connect{.destination = number})) << text;
  }
}

TEST_F(Shortcuts, EachGrantIsAsTheCodecWouldWriteIt) {
  for (int round = 0; round < 150; ++round) {
    const cap::Deciseconds period(std::array{0, 1, 127, 128, 600, 864'000, 864'001}[random() % 7]);
    const bool last = random() % 2 == 0;
    const bool tone = last && random() % 2 == 0;
    puppet->act = [&](scf::Call& call) {
      call.grant({.period = period, .last = last, .warning_tone = tone});
      call.proceed();
    };
    cap::ApplyCharging expected;
    expected.max_call_period = period;
    expected.release_if_exceeded = last;
    expected.warning_tone = tone;
    ASSERT_EQ(sent(cap::Operation::apply_charging), encoded(expected)) << period.count();
  }
}

TEST_F(Shortcuts, AServiceHearsOfABatchsNumbersBeforeItsCalls) {
  puppet->act = [&](scf::Call& call) {
    puppet->steps.emplace_back("served");
    call.proceed();
  };
  node::LookAhead input(engine);
  constexpr int batch = scf::Engine::Batch::capacity();
  for (int call = 1; call <= batch + 1; ++call) input.on_unitdata({}, opening(call), now);
  input.flush(now);
  input.flush(now);
  std::vector<std::string> expected(batch, "999555010001");
  expected.insert(expected.end(), batch, "served");
  expected.insert(expected.end(), {"999555010001", "served"});
  EXPECT_EQ(puppet->steps, expected);
  for (int call = 1; call <= batch + 1; ++call) {
    const auto answer = bytes(network.take());
    EXPECT_EQ(tcap::read_message(answer).destination, tcap::id_of(call));
  }
}

TEST(Repeats, TakeNoFirstInvokeForOne) {
  for (int id = INT8_MIN; id <= INT8_MAX; ++id) {
    scf::Repeats repeats;
    const tcap::Component bare{tcap::ComponentType::invoke, static_cast<tcap::InvokeId>(id)};
    EXPECT_FALSE(repeats.seen(bare, {}));
    EXPECT_TRUE(repeats.seen(bare, {}));
  }
}

TEST(GuessProperty, GivesOnlyDigitsThatTheArgumentHas) {
  const std::string sound = tlv("30", "80011e 830703135505020010 9c0102 9f3807 91995955100010");
  cap::Guess guess;
  ASSERT_TRUE(cap::guess_initial_dp(bytes(sound), guess));
  EXPECT_EQ(guess.service_key, 30);
  std::mt19937 random(1);
  for (int round = 0; round < 5000; ++round) {
    const auto argument = bytes(damaged(sound, random));
    if (cap::guess_initial_dp(argument, guess)) {
      ASSERT_LT(guess.called.digits.size(), 2 * argument.size());
    }
  }
}

}  // namespace
}  // namespace mehari::test
