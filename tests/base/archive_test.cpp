#include "base/archive.h"

#include <gtest/gtest.h>
#include <protozero/pbf_writer.hpp>

#include <random>
#include <set>

#include "base/fixed_vector.h"
#include "base/hex.h"

namespace mehari {
namespace {

struct Part {
  friend void fields(auto& io, Part& part) { io(1, part.count); }

  std::uint8_t count = 9;
};

struct Stored {
  friend void fields(auto& io, Stored& stored) {
    io(1, stored.offset)(2, stored.at)(3, stored.part)(4, stored.parts)(5, stored.digits);
    io(6, stored.octets)(7, stored.cause);
  }

  std::int8_t offset = 5;
  Instant at;
  std::optional<Part> part;
  FixedVector<Part, 2> parts;
  Digits digits;
  FixedBytes<1> octets;
  std::optional<std::uint8_t> cause;
};

const Moment stored_at{Instant{1h}, Utc{}};

std::optional<Stored> load(std::string_view hex) {
  const auto bytes = from_hex(hex).value();
  Loader loader(bytes, stored_at);
  Stored stored;
  fields(loader, stored);
  return loader.ok() ? std::optional(stored) : std::nullopt;
}

std::string save(Stored stored, std::size_t room = 64) {
  std::vector<std::uint8_t> bytes(room);
  Saver::Buffer buffer = Saver::buffer_in(bytes);
  Saver saver(buffer, stored_at);
  fields(saver, stored);
  return to_hex(Saver::bytes_in(buffer));
}

TEST(Archive, ReadsAMissingMemberAsZeroWhateverItsInitialiser) {
  const Stored stored = load("").value();
  EXPECT_EQ(stored.offset, 0);
  EXPECT_EQ(stored.at, never);
  EXPECT_EQ(save(stored), "");
}

TEST(Archive, KeepsAZeroThatIsThere) {
  const std::string hex = "080110001a002200220208033800";
  const Stored stored = load(hex).value();
  EXPECT_EQ(stored.offset, -1);
  EXPECT_EQ(stored.at, stored_at.instant);
  EXPECT_EQ(stored.part.value().count, 0);
  EXPECT_EQ(stored.parts.size(), 2U);
  EXPECT_EQ(stored.cause, 0);
  EXPECT_EQ(save(stored), hex);
  EXPECT_THROW(save(stored, 8), std::length_error);
}

TEST(Archive, SkipsUnknownTagsAndTakesAnyOrder) {
  EXPECT_EQ(save(load("3810 4207 08020802080208 a00601 1a04 1005 0803 4d01020304 0801").value()),
            "08011a0208033810");
}

TEST(Archive, RefusesWhatIsMalformedOrDoesNotFit) {
  for (const char* hex : {"08", "1a05 0801", "0b", "0a00", "1800", "088002", "1a03 088002",
                          "2200 2200 2200", "2a01 7a", "3202 0102"}) {
    EXPECT_FALSE(load(hex)) << hex;
    auto bytes = from_hex(hex).value();
    bytes.insert(bytes.begin(), {0x0a, static_cast<std::uint8_t>(bytes.size())});
    Stored member;
    EXPECT_FALSE(Loader(bytes, stored_at)(1, member).ok()) << hex;
  }
}

// `ballast` decides how many bytes Saver sets aside for the length.
template <std::size_t ballast>
struct Leaf {
  friend void fields(auto& io, Leaf& leaf) {
    io(63, leaf.wide)(1, leaf.offset)(16, leaf.narrow)(15, leaf.few)(2, leaf.many);
  }
  bool operator==(const Leaf&) const = default;

  std::uint64_t wide = 0;
  std::int64_t offset = 0;
  std::uint8_t narrow = 0;
  FixedBytes<32> few;
  std::string many;
  std::array<char, ballast> unstored{};
};

struct Tree {
  friend void fields(auto& io, Tree& tree) { io(3, tree.small)(20, tree.large)(4, tree.last); }
  bool operator==(const Tree&) const = default;

  std::vector<Leaf<1>> small;
  Leaf<2000> large;
  std::uint32_t last = 0;
};

class ArchiveProperty : public testing::Test {
 protected:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::uint64_t number() {
    const std::size_t shift = below(72);
    return shift < 64 ? random_() >> shift : 0;
  }
  void fill(auto& leaf) {
    leaf.wide = number();
    leaf.offset = static_cast<std::int64_t>(below(2) == 0 ? number() : -number());
    leaf.narrow = static_cast<std::uint8_t>(number());
    for (auto left = below(33); left > 0; --left) leaf.few.push_back(random_() & 0xff);
    const std::size_t least = below(40) == 0 ? 16'300 : 0;
    leaf.many.assign(below(3) == 0 ? 0 : least + below(150), 'x');
  }
  Tree any_tree() {
    Tree tree;
    tree.small.resize(below(3));
    for (auto& leaf : tree.small) fill(leaf);
    fill(tree.large);
    tree.last = static_cast<std::uint32_t>(number());
    return tree;
  }

  // By protozero. With `scrambled`, in any order and among unknown fields.
  std::string encoded(const auto& leaf, bool scrambled) {
    std::vector<std::string> parts(6);
    const auto out = [&](std::size_t index) { return protozero::pbf_writer(parts[index]); };
    if (leaf.wide != 0) out(0).add_uint64(63, leaf.wide);
    if (leaf.offset != 0) out(1).add_sint64(1, leaf.offset);
    if (leaf.narrow != 0) out(2).add_uint32(16, leaf.narrow);
    if (!leaf.few.empty()) out(3).add_bytes(15, std::string(leaf.few.begin(), leaf.few.end()));
    if (!leaf.many.empty()) out(4).add_bytes(2, leaf.many);
    if (scrambled && below(2) == 0) out(5).add_uint64(17 + 100 * below(3), number());
    if (scrambled && below(2) == 0) std::ranges::shuffle(parts, random_);
    std::string all;
    for (const std::string& part : parts) all += part;
    return all;
  }
  std::string encoded(const Tree& tree, bool scrambled) {
    std::string inner;
    protozero::pbf_writer out(inner);
    for (const auto& leaf : tree.small) out.add_message(3, encoded(leaf, scrambled));
    out.add_message(20, encoded(tree.large, scrambled));
    if (tree.last != 0) out.add_uint32(4, tree.last);
    std::string outer;
    protozero::pbf_writer(outer).add_message(1, inner);
    return outer;
  }

  // By protozero, which throws at what is malformed. Of two fields with one tag, the first counts.
  static bool is_first(protozero::pbf_reader& in, std::set<archive::Tag>& seen) {
    return seen.insert(in.tag()).second;
  }
  static void require(bool holds) {
    if (!holds) throw protozero::exception();
  }
  static std::uint64_t number_in(protozero::pbf_reader& in, std::uint64_t most = UINT64_MAX) {
    require(in.wire_type() == archive::WireType::varint);
    const std::uint64_t value = in.get_uint64();
    require(value <= most);
    return value;
  }
  static std::string octets_in(protozero::pbf_reader& in) {
    require(in.wire_type() == archive::WireType::length_delimited);
    return in.get_bytes();
  }
  static void decode(const std::string& bytes, auto& leaf) {
    std::set<archive::Tag> seen;
    for (protozero::pbf_reader in(bytes); in.next();) {
      switch (is_first(in, seen) ? in.tag() : 0) {
        case 63: leaf.wide = number_in(in); break;
        case 1: leaf.offset = protozero::decode_zigzag64(number_in(in)); break;
        case 16: leaf.narrow = static_cast<std::uint8_t>(number_in(in, UINT8_MAX)); break;
        case 15:
          for (const char each : octets_in(in)) require(leaf.few.push_back(each));
          break;
        case 2: leaf.many = octets_in(in); break;
        default: in.skip();
      }
    }
  }
  static void decode(const std::string& bytes, Tree& tree) {
    std::set<archive::Tag> seen;
    for (protozero::pbf_reader in(bytes); in.next();) {
      switch (is_first(in, seen) || in.tag() == 3 ? in.tag() : 0) {
        case 3: decode(octets_in(in), tree.small.emplace_back()); break;
        case 20: decode(octets_in(in), tree.large); break;
        case 4: tree.last = static_cast<std::uint32_t>(number_in(in, UINT32_MAX)); break;
        default: in.skip();
      }
    }
  }
  static std::optional<Tree> decoded(const std::string& bytes) try {
    Tree tree;
    std::set<archive::Tag> seen;
    for (protozero::pbf_reader in(bytes); in.next();) {
      if (is_first(in, seen) && in.tag() == 1) {
        decode(octets_in(in), tree);
      } else {
        in.skip();
      }
    }
    return tree;
  } catch (const protozero::exception&) {
    return std::nullopt;
  }

  static std::string saved(const Tree& tree, MutableBytes room) {
    Saver::Buffer buffer = Saver::buffer_in(room);
    Saver(buffer, stored_at)(1, tree);
    const Bytes bytes = Saver::bytes_in(buffer);
    return {bytes.begin(), bytes.end()};
  }
  // Into a tree that has other values.
  std::optional<Tree> loaded(const std::string& text) {
    const std::vector<std::uint8_t> bytes(text.begin(), text.end());
    Tree tree = any_tree();
    return Loader(bytes, stored_at)(1, tree).ok() ? std::optional(tree) : std::nullopt;
  }

 private:
  std::mt19937_64 random_{1};
};

TEST_F(ArchiveProperty, SavesWhatProtozeroWouldAndStaysInItsRoom) {
  for (int round = 0; round < 2000; ++round) {
    const Tree tree = any_tree();
    const std::string expected = encoded(tree, false);
    // Each of the two large structs may set aside two bytes for a length that takes one.
    std::vector<std::uint8_t> room(expected.size() + 2 + below(50));
    ASSERT_EQ(saved(tree, room), expected) << round;
    ASSERT_EQ(decoded(expected), tree) << round;

    const std::size_t too_little = below(expected.size());
    std::ranges::fill(room, 0xa5);
    ASSERT_THROW(saved(tree, MutableBytes(room).first(too_little)), std::length_error) << round;
    const Bytes beyond = Bytes(room).subspan(too_little);
    ASSERT_EQ(std::ranges::count(beyond, 0xa5), std::ssize(beyond)) << round;
  }
}

TEST_F(ArchiveProperty, LoadsAndRefusesWhatProtozeroDoes) {
  int refused = 0;
  for (int round = 0; round < 5000; ++round) {
    const Tree tree = any_tree();
    std::string bytes = encoded(tree, round % 2 == 0);
    ASSERT_EQ(loaded(bytes), tree) << round;

    const std::size_t place = below(std::min<std::size_t>(bytes.size(), 60));
    bytes[place] = static_cast<char>(bytes[place] ^ 1 << below(8));
    const auto expected = decoded(bytes);
    ASSERT_EQ(loaded(bytes), expected) << round;
    if (!expected) ++refused;
  }
  EXPECT_GT(refused, 500);
  EXPECT_LT(refused, 4500);
}

}  // namespace
}  // namespace mehari
