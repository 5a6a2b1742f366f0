// Other stacks' CAP2 arguments, against the values that tshark read from them.
#include "tests/support/corpus.h"

#include <gtest/gtest.h>

#include <map>

#include "cap/arguments.h"
#include "cap/codec.h"
#include "tests/cap/fields.h"
#include "tests/support/wire.h"

namespace mehari::cap {
namespace {

using Values = std::vector<std::string>;
using asn1::Element;

struct Invoke {
  std::int64_t code;
  Bytes argument;
};

std::vector<Element> children(Bytes content) {
  std::vector<Element> all;
  for (Reader in(content); !in.empty();) all.push_back(asn1::read_element(in).value());
  return all;
}

// Q.773: the component portion is [APPLICATION 12], and an invoke is [1].
std::vector<Invoke> invokes_in(Bytes message) {
  std::vector<Invoke> invokes;
  for (const Element& portion : children(children(message).at(0).content)) {
    if (portion.tag != asn1::application(12)) continue;
    for (const Element& component : children(portion.content)) {
      const auto parts = children(component.content);
      if (component.tag != asn1::context(1) || parts.size() != 3) continue;
      invokes.push_back({asn1::read_integer(parts[1]).value(), parts[2].whole});
    }
  }
  return invokes;
}

// tshark's name for a member. Some are a later release's.
std::string tshark_name(std::string path) {
  static const std::map<std::string, std::string> renamed = {
      {"callActive", "legActive"},
      {"failureCause", "routeSelectfailureCause"},
      {"local", "extension_code_local"},
      {"vlr-number", "vlr_number"},
      {"ext-Teleservice", "ext_Teleservice"}};
  if (path.ends_with(".legID.sendingSideID")) return "inap.sendingSideID";
  if (path == ".locationInformation.locationNumber") return "gsm_map.ms.locationNumber";
  path.erase(0, path.rfind('.') + 1);
  return renamed.contains(path) ? renamed.at(path) : path;
}

// One line of the corpus.
class Line {
 public:
  explicit Line(const nlohmann::json& json) : id_(json["id"]), expect_(json["expect"]) {}

  template <typename Argument>
  void add(Bytes argument) {
    const auto fields = test::decoded_fields<typename SyntaxOf<Argument>::Cap2>(
        argument, asn1::Strictness::tolerant);
    ASSERT_TRUE(fields);
    for (const auto& [path, value] : *fields) {
      if (!path.empty() && !value.empty()) found_[tshark_name(path)].push_back(value);
    }
    const auto model = decode<Argument>(Phase::cap2, argument);
    if (found_.contains("criticality")) {
      ASSERT_FALSE(model);
      EXPECT_EQ(model.error().kind, DecodeError::Kind::critical_extension);
      return;
    }
    ASSERT_TRUE(model) << model.error().field;
    check(*model);
    check_encoding(*model, argument);
  }

  // Every value that the module has a member for is the one that tshark read.
  void compare() const {
    for (const auto& [name, values] : found_) {
      Values expected;
      for (const char* prefix : {"", "camel.", "inap.", "gsm_map.", "gsm_map.ms."}) {
        if (expected.empty()) expected = tshark(prefix + name);
      }
      EXPECT_EQ(as_tshark_prints(name, values), expected) << name;
    }
  }

 private:
  Values tshark(const std::string& name) const { return expect_.value(name, Values{}); }

  static Values as_tshark_prints(const std::string& name, Values values) {
    if (name == "callingPartysCategory" || name == "ext_Teleservice") {
      for (std::string& value : values) value = std::to_string(std::stoi(value, nullptr, 16));
    }
    return values;
  }

  void expect_digits(const std::string& name, const std::optional<Number>& number) const {
    const Values expected = tshark(name);
    if (expected.empty()) return;
    std::string text = expected[0];
    if (text.ends_with('F')) text.pop_back();
    // Its extension bit is clear, so tshark takes the first two digits for an octet 3a.
    if ((id_ == "arg-001" || id_ == "tcap-001") && name.starts_with("gsm_a")) text = "41" + text;
    EXPECT_EQ(number.value().digits.text(), text);
  }

  void check(const InitialDp& dp) const {
    EXPECT_EQ(Values{std::to_string(dp.service_key)}, tshark("camel.serviceKey"));
    expect_digits("isup.called", dp.called);
    expect_digits("isup.calling", dp.calling);
    expect_digits("gsm_a.dtap.cld_party_bcd_num", dp.called_bcd);
    EXPECT_EQ(dp.imsi ? Values{std::string(dp.imsi->text())} : Values{}, tshark("e212.imsi"));
  }
  void check(const ReleaseCall& release) const {
    EXPECT_EQ(Values{std::to_string(static_cast<int>(release.cause.value))},
              tshark("camel.cause_indicator"));
  }
  void check(const auto&) const {}

  // The model leaves out much of an InitialDP, and spells out some defaults. The rest must give
  // back the peer's very bytes.
  template <typename Argument>
  static void check_encoding(const Argument& model, Bytes original) {
    std::vector<std::uint8_t> buffer(512);
    Writer out(buffer);
    ASSERT_TRUE(encode(Phase::cap2, model, out));
    EXPECT_TRUE(decode<Argument>(Phase::cap2, out.written()) == model);
    constexpr Operation operation = Argument::operation;
    if (operation == Operation::request_report_bcsm_event || operation == Operation::release_call ||
        operation == Operation::apply_charging_report) {
      EXPECT_EQ(to_hex(out.written()), to_hex(original));
    }
  }

  std::string id_;
  nlohmann::json expect_;
  std::map<std::string, Values> found_;
};

// How many arguments of the file were checked.
int check_file(const std::string& file) {
  int checked = 0;
  for (const nlohmann::json& json : test::corpus(file)) {
    if (json.value("phase", nlohmann::json()) != 2 || json.value("kind", "") == "result") continue;
    SCOPED_TRACE(json["id"].get<std::string>());
    const auto bytes = test::bytes(json["hex"].get<std::string>());
    Line line(json);
    for (const Invoke& invoke : json.contains("opcode")
                                    ? std::vector<Invoke>{{json["opcode"], bytes}}
                                    : invokes_in(bytes)) {
#define MEHARI_ADD(Argument, Type)                          \
  if (find_operation(invoke.code) == Argument::operation) { \
    line.add<Argument>(invoke.argument);                    \
    ++checked;                                              \
  }
      MEHARI_CAP_ARGUMENTS(MEHARI_ADD)
    }
    line.compare();
  }
  return checked;
}

TEST(Corpus, Cap2ArgumentsReadAsTsharkReadsThem) {
  if (test::corpus("tcap.jsonl").empty()) GTEST_SKIP() << "no corpus";
  EXPECT_GE(check_file("tcap.jsonl"), 28);
  EXPECT_GE(check_file("arguments.jsonl"), 21);
  EXPECT_GE(check_file("derived_arguments.jsonl"), 13);
}

}  // namespace
}  // namespace mehari::cap
