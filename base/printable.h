#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace mehari {

// Text from a peer, made fit for the log.
inline std::string printable(std::string_view text) {
  std::string shown(text.substr(0, 400));
  std::ranges::replace_if(
      shown, [](char c) { return c < ' ' || c > '~'; }, '?');
  return shown;
}

}  // namespace mehari
