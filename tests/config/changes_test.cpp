#include "config/changes.h"

#include <gmock/gmock.h>

#include "base/errors.h"
#include "tests/config/files.h"

namespace mehari::config {
namespace {

struct Changes : ConfigFile {
  // Empty if a reload may make the change.
  std::string objection(const std::string& before, const std::string& after) const {
    try {
      refuse_keys_that_need_restart(loaded(before), loaded(after));
      return "";
    } catch (const UsageError& error) {
      return error.what();
    }
  }
};

TEST_F(Changes, ToServicesAndCallHandlingAreTaken) {
  const std::string more = "# moved down\n" + minimal + R"([[service]]
name = "postpaid"
kind = "charging"
service_key = 20
[overload]
max_rate = 100
[calls]
probe_after = "10s"
[[switch]]
name = "old"
global_title = "9991"
split_arming = true
)";
  EXPECT_EQ(objection(minimal, more), "");
  EXPECT_EQ(objection(more, minimal), "");
}

TEST_F(Changes, ThatNeedARestartAreAllNamed) {
  const std::string other =
      replaced(replaced(minimal, "2-10-1", "2-10-2"), "198.18.0.2", "198.18.0.3") +
      "[calls]\ncapacity = 500\n";
  EXPECT_THAT(objection(minimal, other),
              testing::AllOf(
                  testing::HasSubstr("node.toml:2: node.point_code: a change here needs a restart"),
                  testing::HasSubstr("node.toml:9: link.peer:"),
                  testing::HasSubstr("node.toml:11: calls.capacity:")));
  EXPECT_THAT(objection(minimal + "[calls]\ncapacity = 500\n", minimal),
              testing::HasSubstr("calls.capacity"));
  EXPECT_THAT(objection(minimal, minimal + "[calls]\ntransaction_ids = [0, 0xffffff]\n"),
              testing::HasSubstr("calls.transaction_ids"));
  EXPECT_THAT(objection(minimal, minimal + "[[link]]\nname = \"msc2\"\npeer = [\"198.18.0.3\"]\n"),
              testing::HasSubstr("link: adding or removing one needs a restart"));
}

}  // namespace
}  // namespace mehari::config
