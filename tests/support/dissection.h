#pragma once

#include <optional>

#include "tests/support/corpus.h"

namespace mehari::test {

// The fields of a corpus line as tshark read them: the first value of each, if it has one.
class Dissection {
 public:
  Dissection(const nlohmann::json& line, std::string prefix)
      : fields_(line["expect"]), prefix_(std::move(prefix)) {}

  std::optional<std::string> text(const std::string& name) const {
    const auto found = fields_.find(prefix_ + name);
    if (found == fields_.end()) return std::nullopt;
    return found->at(0).get<std::string>();
  }
  std::optional<std::uint32_t> number(const std::string& name) const {
    const auto value = text(name);
    if (!value) return std::nullopt;
    return std::stoul(*value, nullptr, 0);
  }

 private:
  const nlohmann::json& fields_;
  std::string prefix_;
};

}  // namespace mehari::test
