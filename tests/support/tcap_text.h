// TCAP messages in hex, built from Q.773's tags without the production encoder.
#pragma once

#include "tests/support/wire.h"

namespace mehari::test {

inline const std::string cap2_context = "04000001003201";

inline std::string dialogue(const std::string& apdu) {
  return tlv("6b", tlv("28", tlv("06", "00118605010101") + tlv("a0", apdu)));
}
inline std::string request(const std::string& context = cap2_context,
                           const std::string& version = "80020780", const std::string& rest = "") {
  return dialogue(tlv("60", version + tlv("a1", tlv("06", context)) + rest));
}
inline std::string response(const std::string& context = cap2_context,
                            const std::string& result = "00",
                            const std::string& diagnostic = "a103020100",
                            const std::string& rest = "") {
  return dialogue(tlv("61", "80020780" + tlv("a1", tlv("06", context)) +
                                tlv("a2", tlv("02", result)) + tlv("a3", diagnostic) + rest));
}
inline std::string user_abort() { return dialogue("6403800100"); }
inline std::string provider_abort() { return dialogue("6403800101"); }

inline std::string components(const std::string& content) { return tlv("6c", content); }
inline std::string invoke(int id, int code, const std::string& argument = "") {
  return tlv("a1", fmt::format("0201{:02x}0201{:02x}", id, code) + argument);
}
inline std::string result(int id) { return fmt::format("a2030201{:02x}", id); }
inline std::string error(int id, int code) {
  return fmt::format("a3060201{:02x}0201{:02x}", id, code);
}
inline std::string reject(int id, const std::string& problem) {
  return tlv("a4", fmt::format("0201{:02x}", id) + problem);
}

inline std::string begin(const std::string& origin, const std::string& rest) {
  return tlv("62", tlv("48", origin) + rest);
}
inline std::string continuation(const std::string& origin, const std::string& destination,
                                const std::string& rest = "") {
  return tlv("65", tlv("48", origin) + tlv("49", destination) + rest);
}
inline std::string end(const std::string& destination, const std::string& rest = "") {
  return tlv("64", tlv("49", destination) + rest);
}
inline std::string abort(const std::string& destination, const std::string& reason = "") {
  return tlv("67", tlv("49", destination) + reason);
}

}  // namespace mehari::test
