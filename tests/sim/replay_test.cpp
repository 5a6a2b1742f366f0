// The replayer against the full switch: whatever the SCP does, both must find the same.
#include <random>
#include <set>

#include "sim/load/replayer.h"
#include "sim/load/traffic.h"
#include "tests/sim/scripted_scp.h"

namespace mehari::test {
namespace {

using Octets = std::vector<std::uint8_t>;

// A load and an SCP on a virtual clock.
struct Replay final : sim::Observer, sccp::Network {
  Replay() {
    scp.on_message = [this](Slot slot) { serve_prepaid(scp, slot); };
  }

  void play(const std::vector<sim::PlannedCall>& calls, const sim::Load::Schedule& schedule) {
    load.emplace(calls, schedule);
    sim::Replayer msc(settings, replays ? &repertoire : nullptr, *this, *this, now);
    while (!load->finished()) {
      now += step;
      ASSERT_LT(now, Instant{} + 10h);
      while (!msc.tick(now)) {
      }
      each_step(msc);
      while (to_switch.deliver(msc.input(), now)) {
      }
      load->drive(msc, now);
      while (to_scp.deliver(scp.tcap, now)) {
      }
    }
    EXPECT_EQ(msc.live_calls(), 0U);
  }

  bool send(const sccp::Route& route, Bytes data) override {
    if (!takes(data)) return false;
    sent.emplace_back(data.begin(), data.end());
    links.insert(route.path.link);
    return to_scp.send(route, data);
  }
  void on_result(sim::CallResult& result) override {
    results.emplace_back(result.tag, result.status, result.fault, result.objected, result.reported,
                         result.talk, result.latency);
    load->on_result(result);
  }

  const sim::LoadFigures& figures() const { return load->figures(); }
  // With the switch's own id left out, and so is all of a BEGIN, which has that in its reference.
  std::vector<Octets> said() const {
    std::vector<Octets> all = sent;
    for (Octets& message : all) {
      if (const auto place = sim::IdPlaces(message).origin) std::fill_n(&message[place], 4, 0);
      if (tcap::read_message(message).type == tcap::MessageType::begin) message.resize(2);
    }
    return all;
  }

  bool replays = true;
  Duration step = 10ms;
  sim::Settings settings{.capacity = 64, .timeout = 1s};
  std::function<void(sim::Replayer&)> each_step = [](sim::Replayer& /*msc*/) {};
  std::function<bool(Bytes)> takes = [](Bytes /*data*/) { return true; };

  Instant now = Instant{} + 1h;
  Queue to_scp;
  Queue to_switch;
  ScriptedScp scp{to_switch, now, 1000};
  sim::Repertoire repertoire;
  std::optional<sim::Load> load;
  std::vector<Octets> sent;
  std::set<config::LinkId> links;
  std::vector<std::tuple<std::uint32_t, sim::CallResult::Status, std::string_view, std::uint32_t,
                         Duration, Duration, Duration>>
      results;
};

std::vector<sim::PlannedCall> calls_of(Duration talk = 93'700ms, std::uint32_t count = 1,
                                       sim::Ending ending = sim::Ending::answer) {
  sim::Script script = sim::plain_script(ending, 2s, talk);
  script.phase = cap::Phase::cap3;
  script.detailed = true;
  return sim::plan_traffic(
      {std::make_shared<sim::Script>(script), number("9992").digits, number("9991").digits}, count,
      {});
}

// Gives the replayer's figures.
sim::LoadFigures play_both(const std::vector<sim::PlannedCall>& calls,
                           const sim::Load::Schedule& schedule,
                           const std::function<void(Replay&)>& prepare) {
  Replay full;
  Replay fast;
  full.replays = false;
  for (Replay* each : {&full, &fast}) {
    prepare(*each);
    each->play(calls, schedule);
  }
  const auto counts = [](const sim::LoadFigures& of) {
    return std::tuple(of.completed, of.lost, of.wrong, of.gapped, of.turned_away, of.dropped,
                      of.objections, of.excused, of.first_fault);
  };
  EXPECT_EQ(counts(fast.figures()), counts(full.figures()));
  // Calls whose timers run out together may take their turns in another order.
  const auto sorted = [](auto list) {
    std::ranges::sort(list);
    return list;
  };
  EXPECT_EQ(sorted(fast.results), sorted(full.results));
  EXPECT_EQ(sorted(fast.said()), sorted(full.said()));
  EXPECT_EQ(full.figures().replayed, 0U);
  return fast.figures();
}

constexpr sim::Load::Schedule one_by_one{.rate = 0.25, .count = 5};

// The fourth of five calls is served by `serve`, and the others by `usual`.
sim::LoadFigures with_odd_call(
    const std::function<void(ScriptedScp&, Slot)>& serve,
    const std::function<void(ScriptedScp&, Slot)>& usual = serve_prepaid) {
  const sim::LoadFigures figures = play_both(calls_of(), one_by_one, [&](Replay& run) {
    run.scp.on_message = [&](Slot slot) {
      (run.scp.begun.size() == 4 ? serve : usual)(run.scp, slot);
    };
  });
  EXPECT_EQ(figures.replayed, 3U);
  return figures;
}

void port(ScriptedScp& scp, Slot slot) { scp.end(slot, {cap::Connect{number("99930001")}}); }

TEST(Replay, RepeatsEachEndingWithOrWithoutWaiting) {
  for (const bool real_time : {false, true}) {
    for (const auto ending :
         {sim::Ending::answer, sim::Ending::busy, sim::Ending::no_answer, sim::Ending::abandon}) {
      // Followers start long before their leaders have ended.
      const sim::LoadFigures figures =
          play_both(calls_of(63s, 3, ending), {.rate = 50, .count = 30}, [&](Replay& run) {
            run.settings.real_time = real_time;
            run.step = 20ms;
          });
      EXPECT_EQ(std::tuple(figures.completed, figures.replayed), std::tuple(30U, 27U));
    }
  }
}

TEST(Replay, GivesEachCallItsOwnIdReferenceAndTime) {
  Replay run;
  run.settings.ids = {0x4000'0000, 0x7fff'ffff};
  run.settings.links = {1, 3};
  run.settings.capacity = 2;
  run.scp.on_message = [&](Slot slot) { port(run.scp, slot); };
  run.play(calls_of(), {.rate = 1, .count = 6});
  ASSERT_EQ(run.figures().replayed, 5U);

  std::set<Octets> distinct;
  int second = 0;
  for (const Octets& bytes : run.sent) {
    const tcap::Message message = tcap::read_message(bytes);
    Reader in(message.components);
    const auto request =
        cap::decode<cap::InitialDp>(cap::Phase::cap3, tcap::read_component(in).parameter);
    ASSERT_TRUE(request);
    EXPECT_EQ(message.origin[0] >> 6, 1);
    EXPECT_EQ(request->time->local.second, second++);
    distinct.emplace(message.origin.begin(), message.origin.end());
    distinct.emplace(request->call_reference.begin(), request->call_reference.end());
  }
  EXPECT_EQ(distinct.size(), 12U);
  EXPECT_EQ(run.links, (std::set<config::LinkId>{1, 3}));
}

TEST(Replay, CatchesWrongDigits) {
  const auto figures = with_odd_call(
      [](ScriptedScp& scp, Slot slot) { scp.end(slot, {cap::Connect{number("99930002")}}); }, port);
  EXPECT_EQ(std::tuple(figures.completed, figures.wrong), std::tuple(4U, 1U));
}

TEST(Replay, CatchesAWrongOperation) {
  const auto figures = with_odd_call([](ScriptedScp& scp, Slot slot) {
    if (!scp.dialogues[slot].call_active) return serve_prepaid(scp, slot);
    scp.send(slot, {cap::Connect{number("9993")}});
  });
  EXPECT_EQ(std::tuple(figures.completed, figures.wrong), std::tuple(4U, 1U));
}

TEST(Replay, CatchesAMissingAnswer) {
  for (int silent_at = 0; silent_at < 3; ++silent_at) {
    const auto figures = with_odd_call([&](ScriptedScp& scp, Slot slot) {
      const auto& dialogue = scp.dialogues[slot];
      const int at = dialogue.interrupted ? 2 : dialogue.call_active ? 1 : 0;
      if (at < silent_at || (at == 0 && scp.tcap.dialogue(slot).state == tcap::State::active)) {
        serve_prepaid(scp, slot);
      }
    });
    EXPECT_EQ(std::tuple(figures.completed, figures.lost), std::tuple(4U, 1U));
  }
}

TEST(Replay, CatchesAnExtraMessage) {
  const auto figures = with_odd_call([](ScriptedScp& scp, Slot slot) {
    if (!scp.dialogues[slot].call_active) return serve_prepaid(scp, slot);
    scp.send(slot, {cap::ApplyCharging{60s}});
    scp.send(slot, {cap::ApplyCharging{60s}});
  });
  EXPECT_EQ(std::tuple(figures.completed, figures.wrong), std::tuple(4U, 1U));
}

TEST(Replay, CatchesAWrongIdOfEitherSide) {
  for (const auto side : {&sim::IdPlaces::origin, &sim::IdPlaces::destination}) {
    const auto figures = play_both(calls_of(), one_by_one, [&](Replay& run) {
      run.scp.on_message = [&](Slot slot) {
        serve_prepaid(run.scp, slot);
        if (run.scp.begun.size() != 4 || !run.scp.dialogues[slot].call_active) return;
        Octets& grant = run.to_switch.messages.back();
        grant[sim::IdPlaces(grant).*side + 1] ^= 1;
      };
    });
    EXPECT_EQ(std::tuple(figures.completed, figures.replayed), std::tuple(4U, 3U));
  }
}

TEST(Replay, LetsAnotherSoundAnswerPass) {
  const auto figures = with_odd_call([](ScriptedScp& scp, Slot slot) {
    if (!scp.dialogues[slot].call_active) return serve_prepaid(scp, slot);
    scp.send(slot, {cap::ApplyCharging{10s}});
  });
  EXPECT_EQ(figures.completed, 5U);
}

TEST(Replay, FindsWhatTheFullSwitchFindsInDamagedAnswers) {
  const auto figures = play_both(calls_of(), {.rate = 0.25, .count = 400}, [](Replay& run) {
    run.step = 250ms;
    run.each_step = [&run, random = std::mt19937(1)](sim::Replayer& /*msc*/) mutable {
      for (Octets& message : run.to_switch.messages) {
        if (run.scp.begun.size() % 2 != 0 || random() % 2 != 0) continue;
        const std::size_t place = random() % message.size();
        message[place] ^= 1U << random() % 8;
      }
    };
  });
  EXPECT_GT(figures.wrong, 20U);
  EXPECT_GT(figures.lost, 20U);
  EXPECT_GE(figures.replayed, 199U);
}

TEST(Replay, NeverPassesWhatItsLeaderGotWrong) {
  const auto figures = play_both(calls_of(), {.rate = 1000, .count = 20}, [](Replay& run) {
    run.scp.on_message = [&run](Slot slot) {
      if (!run.scp.dialogues[slot].call_active) return serve_prepaid(run.scp, slot);
      run.scp.end(slot, {cap::ApplyCharging{60s}});
    };
  });
  EXPECT_EQ(std::tuple(figures.wrong, figures.replayed), std::tuple(20U, 0U));
}

TEST(Replay, RecordsAnewWhenTheAnswersChange) {
  const auto figures = play_both(calls_of(), {.rate = 1, .count = 20}, [](Replay& run) {
    run.scp.on_message = [&run](Slot slot) {
      if (run.scp.begun.size() <= 5 || !run.scp.dialogues[slot].call_active) {
        return serve_prepaid(run.scp, slot);
      }
      run.scp.send(slot, {cap::ApplyCharging{50s}});
    };
  });
  // Two leaders, and four calls that missed.
  EXPECT_EQ(std::tuple(figures.completed, figures.replayed), std::tuple(20U, 14U));
}

TEST(Replay, ObeysAGap) {
  const auto figures = play_both(calls_of(), {.rate = 1, .count = 10}, [](Replay& run) {
    run.scp.on_message = [&run](Slot slot) {
      if (run.scp.begun.size() == 3) {
        run.scp.send(slot, {cap::CallGap{{0}, {}, 3s, cap::CallGap::admit_none}});
      }
      port(run.scp, slot);
    };
  });
  EXPECT_EQ(std::tuple(figures.completed, figures.gapped, figures.replayed),
            std::tuple(7U, 3U, 5U));
}

TEST(Replay, LosesACallWhoseMessageTheLinkDoesNotTake) {
  // Of each message in turn, in a leader and in a follower.
  for (const std::size_t call : {0, 2}) {
    for (std::size_t message = 0; message < 4; ++message) {
      const auto figures = play_both(calls_of(), one_by_one, [&](Replay& run) {
        run.takes = [&, begins = std::size_t{0}, passed = std::size_t{0}](Bytes data) mutable {
          if (tcap::read_message(data).type == tcap::MessageType::begin) ++begins;
          return begins != call + 1 || passed++ < message;
        };
      });
      EXPECT_EQ(std::tuple(figures.completed, figures.lost), std::tuple(4U, 1U));
    }
  }
}

TEST(Replay, HearsOfAMessageThatTheNetworkReturns) {
  const auto figures = play_both(calls_of(), one_by_one, [](Replay& run) {
    run.scp.on_message = [&run](Slot slot) {
      if (run.scp.begun.size() != 4) port(run.scp, slot);
    };
    run.each_step = [&run](sim::Replayer& msc) {
      if (run.sent.size() == 4) msc.input().on_notice({}, run.sent.back(), {}, run.now);
    };
  });
  EXPECT_EQ(figures.first_fault, "the network returned the InitialDP");
  EXPECT_EQ(std::tuple(figures.lost, figures.replayed), std::tuple(1U, 3U));
}

TEST(Replay, SeesInRealTimeThatAReleaseComesTooSoon) {
  const auto scenarios = scenarios_in("scenario = { name = 'cut', expect.talk = '3s' }");
  const auto figures =
      play_both(sim::plan_mix(scenarios, 1, {}), {.rate = 0.125, .count = 5}, [](Replay& run) {
        run.settings.real_time = true;
        run.each_step = [&run, release_at = never,
                         seen = std::size_t{0}](sim::Replayer& /*msc*/) mutable {
          if (std::exchange(seen, run.scp.begun.size()) != run.scp.begun.size()) {
            release_at = run.now + (seen == 4 ? 4s : 5s);
          }
          if (run.now == release_at) run.scp.send(run.scp.begun.back(), {cap::ReleaseCall{}});
        };
      });
  EXPECT_EQ(std::tuple(figures.completed, figures.wrong, figures.replayed), std::tuple(4U, 1U, 3U));
}

TEST(Replay, AbortsItsCallsWhenInterrupted) {
  const auto figures = play_both(calls_of(), {.rate = 10, .count = 10}, [](Replay& run) {
    run.settings.real_time = true;
    run.each_step = [&run](sim::Replayer& msc) {
      if (run.now > Instant{} + 1h + 5s) msc.abort_calls();
    };
  });
  EXPECT_EQ(std::tuple(figures.lost, figures.first_fault), std::tuple(10U, "interrupted"));
}

}  // namespace
}  // namespace mehari::test
