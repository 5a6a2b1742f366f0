#include "base/ip_address.h"

#include <arpa/inet.h>

#include <charconv>

namespace mehari {

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  IpAddress address;
  address.v6_ = text.find(':') != std::string_view::npos;
  const int family = address.v6_ ? AF_INET6 : AF_INET;
  if (inet_pton(family, std::string(text).c_str(), address.bytes_.data()) != 1) return std::nullopt;
  return address;
}

std::optional<InterfaceAddress> InterfaceAddress::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto address = IpAddress::parse(text.substr(0, slash));
  unsigned length = 0;
  const auto [stop, error] = std::from_chars(text.begin() + slash + 1, text.end(), length);
  if (!address || error != std::errc{} || stop != text.end()) return std::nullopt;
  if (length > 8 * address->bytes().size()) return std::nullopt;
  return InterfaceAddress{*address, length};
}

bool InterfaceAddress::on_link(const IpAddress& other) const {
  if (other.is_v6() != address.is_v6()) return false;
  const std::size_t whole = prefix_length / 8;
  const unsigned bits = prefix_length % 8;
  return equal(address.bytes().first(whole), other.bytes().first(whole)) &&
         (bits == 0 || (address.bytes()[whole] ^ other.bytes()[whole]) >> (8 - bits) == 0);
}

std::string to_string(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address.is_v6() ? AF_INET6 : AF_INET, address.bytes().data(), text.data(), text.size());
  return text.data();
}

}  // namespace mehari
