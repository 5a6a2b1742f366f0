// Holds the production codec against asn1c's, for every type of every module.
#include <gtest/gtest.h>

#include "asn1/encode.h"
#include "cap/cap2_syntax.h"
#include "cap/reference.h"
#include "tests/cap/fields.h"
#include "tests/cap/random_ber.h"

namespace mehari::test {
namespace {

namespace reference = asn1::reference;
using asn1::Strictness;

constexpr int values_per_type = 100;
constexpr int mutations_per_value = 10;
constexpr std::size_t largest_message = 16384;

// The production codec of one type.
struct Subject {
  const reference::Module* module;
  std::string name;
  std::optional<Fields> (*decode)(Bytes, Strictness);
  Message (*recode)(Bytes);  // empty if it refuses
};

void PrintTo(const Subject& subject, std::ostream* out) { *out << subject.name; }

template <typename Syntax>
Message recode(Bytes bytes) {
  Message scratch(2 * bytes.size());
  asn1::Decoder decoder(bytes, scratch, Strictness::strict);
  typename Syntax::Value value;
  Message buffer(largest_message);
  Writer out(buffer);
  if (!asn1::decode<Syntax>(decoder, value) || !asn1::encode<Syntax>(value, out)) return {};
  buffer.resize(out.size());
  return buffer;
}

template <typename... Types>
std::vector<Subject> subjects(const reference::Module& module, asn1::TypeList<Types...>) {
  return {Subject{&module, std::string(Types::name), decoded_fields<typename Types::Syntax>,
                  recode<typename Types::Syntax>}...};
}

class BothCodecs : public testing::TestWithParam<Subject> {
 protected:
  std::optional<Fields> reference_reading(const Message& bytes) {
    return reference_fields(*ours.module, type, bytes);
  }

  const Subject& ours = GetParam();
  reference::Type& type = *ours.module->find(ours.name);
  RandomBer random{*ours.module, 2905};
};

TEST_P(BothCodecs, ReadAndWriteTheSameValues) {
  for (int i = 0; i < values_per_type; ++i) {
    const Message bytes = random.value(type).canonical;
    SCOPED_TRACE(to_hex(bytes));
    const auto expected = reference_reading(bytes);
    ASSERT_TRUE(expected);
    ASSERT_EQ(ours.decode(bytes, Strictness::strict), expected);
    ASSERT_EQ(to_hex(ours.recode(bytes)), to_hex(bytes));
  }
}

TEST_P(BothCodecs, AnyEncodingGivesTheSameValue) {
  for (int i = 0; i < values_per_type; ++i) {
    const Encodings bytes = random.value(type);
    SCOPED_TRACE(to_hex(bytes.loose));
    ASSERT_EQ(ours.decode(bytes.loose, Strictness::tolerant), reference_reading(bytes.canonical));
    ASSERT_EQ(to_hex(ours.recode(bytes.loose)), to_hex(bytes.canonical));
  }
}

TEST_P(BothCodecs, AgreeOnMutatedBytes) {
  for (int i = 0; i < values_per_type; ++i) {
    const Encodings original = random.value(type);
    for (int j = 0; j < mutations_per_value; ++j) {
      const Message bytes = random.mutated(j % 3 == 0 ? original.loose : original.canonical);
      SCOPED_TRACE(to_hex(bytes));
      const auto fields = ours.decode(bytes, Strictness::tolerant);
      if (const auto expected = reference_reading(bytes)) {
        ASSERT_EQ(fields, expected);
      }
      // What passes as faultless must be written again, and asn1c must read it. Only asn1c looks
      // inside an open type.
      if (!ours.decode(bytes, Strictness::strict)) continue;
      const Message recoded = ours.recode(bytes);
      ASSERT_EQ(ours.decode(recoded, Strictness::strict), fields);
      ASSERT_TRUE(!is_definite(recoded) || reference::decode(type, recoded));
    }
  }
}

const reference::Module& cap2_module() {
  static const reference::Module module(cap2_reference);
  return module;
}

std::string test_name(const testing::TestParamInfo<Subject>& info) {
  std::string name = info.param.name;
  std::erase(name, '-');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Cap2, BothCodecs,
                         testing::ValuesIn(subjects(cap2_module(), cap::cap2::Types{})), test_name);

}  // namespace
}  // namespace mehari::test
