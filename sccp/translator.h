#pragma once

#include <array>
#include <vector>

#include "config/config.h"
#include "sccp/address.h"

namespace mehari::sccp {

// Global title translation (Q.714 2.4) for the messages that the node sends.
class Translator {
 public:
  explicit Translator(std::vector<config::Translation> rules);

  bool empty() const { return rules_.empty(); }

  // Null if the address is not routed on a title, or no rule matches.
  const config::Translation* find(AddressView called) const;

 private:
  // Stands for the prefix that leads to it from the first node.
  struct Node {
    std::array<std::uint16_t, 16> next{};  // by digit; 0 is none
    std::vector<std::uint16_t> rules;      // the most specific first
  };

  std::vector<config::Translation> rules_;
  std::vector<Node> nodes_{1};
};

// The called address as `rule` leaves it, on its way to `destination`. Nothing if it would have too
// many digits, or be routed on a subsystem that it does not name.
std::optional<PackedAddress> rewrite(AddressView called, const config::Translation& rule,
                                     PointCode destination, Variant network);

}  // namespace mehari::sccp
