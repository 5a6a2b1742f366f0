#include "base/timer_wheel.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

namespace mehari {
namespace {

const Instant start = Instant{} + 1h;

std::vector<Slot> fired_by(TimerWheel& wheel, Instant now) {
  std::vector<Slot> fired;
  while (!wheel.expire(now, [&](Slot slot) { fired.push_back(slot); })) continue;
  return fired;
}

TEST(TimerWheel, FiresAFourHourTimerOnItsTick) {
  TimerWheel wheel(4, start);
  wheel.arm(2, start + 4h);
  EXPECT_TRUE(fired_by(wheel, start + 4h - 1ns).empty());
  EXPECT_EQ(fired_by(wheel, start + 4h), std::vector<Slot>{2});
  EXPECT_EQ(wheel.size(), 0U);
}

TEST(TimerWheel, SpreadsACascadeOverSeveralCalls) {
  TimerWheel wheel(1000, start);
  for (Slot slot = 0; slot < 1000; ++slot) wheel.arm(slot, start + 70s);
  int fired = 0;
  EXPECT_FALSE(wheel.expire(start + 70s, [&](Slot) { ++fired; }));
  EXPECT_EQ(fired, TimerWheel::work_limit);
  EXPECT_EQ(fired_by(wheel, start + 70s).size(), 1000U - TimerWheel::work_limit);
}

TEST(TimerWheel, AgreesWithASortedMap) {
  std::mt19937 random(7);
  TimerWheel wheel(200, start);
  std::map<Slot, Instant> model;
  Instant now = start;
  for (int step = 0; step < 20'000; ++step) {
    const Slot slot = random() % 200;
    if (random() % 8 == 0) {
      wheel.cancel(slot);
      model.erase(slot);
    } else {
      wheel.arm(slot, model[slot] = now + 1ms * (random() % (1U << random() % 19)));
    }
    now += 1ms * (random() % 100);
    for (const Slot fired : fired_by(wheel, now)) {
      ASSERT_LE(model.at(fired), now);
      model.erase(fired);
    }
    ASSERT_EQ(wheel.size(), model.size());
    ASSERT_TRUE(std::ranges::all_of(model, [&](const auto& timer) { return timer.second > now; }));
  }
}

}  // namespace
}  // namespace mehari
