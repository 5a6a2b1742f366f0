#include "tests/support/corpus.h"

#include <gtest/gtest.h>

#include "tcap/component.h"
#include "tcap/dialogue_portion.h"
#include "tcap/message.h"
#include "tests/support/wire.h"

namespace mehari::test {
namespace {

std::string expected(const nlohmann::json& line, const char* field) {
  return line["expect"].contains(field) ? line["expect"][field][0].get<std::string>() : "";
}

TEST(TcapCorpus, ReadsWhatTsharkReads) {
  const auto lines = corpus("tcap.jsonl");
  if (lines.empty()) GTEST_SKIP() << "no corpus";
  for (const auto& line : lines) {
    SCOPED_TRACE(line["id"].get<std::string>());
    const auto data = bytes(line["hex"].get<std::string>());
    const tcap::Message message = tcap::read_message(data);
    EXPECT_FALSE(message.fault);
    EXPECT_EQ(to_hex(message.origin), expected(line, "tcap.otid"));
    EXPECT_EQ(to_hex(message.destination), expected(line, "tcap.dtid"));
    const auto portion = tcap::read_dialogue_portion(message.dialogue_portion);
    EXPECT_EQ(portion && !portion->context.empty(),
              expected(line, "tcap.oid") == "0.0.17.773.1.1.1" && !line["ac"].is_null());

    std::vector<int> operations;
    for (Reader in(message.components); !in.empty();) {
      const tcap::Component component = tcap::read_component(in);
      EXPECT_FALSE(component.fault);
      if (component.code != tcap::foreign_code) operations.push_back(component.code);
    }
    EXPECT_EQ(operations, line["ops"].get<std::vector<int>>());
  }
}

}  // namespace
}  // namespace mehari::test
