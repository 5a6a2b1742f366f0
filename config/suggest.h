#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mehari::config {

// The candidate that `word` most likely misspells, shortens or lengthens.
std::optional<std::string_view> closest(std::string_view word,
                                        const std::vector<std::string_view>& candidates);

// "a, b or c"
std::string alternatives(const std::vector<std::string_view>& words);

// A user's text in quotes, cut short and with control characters escaped.
std::string in_quotes(std::string_view text);

}  // namespace mehari::config
