// Prints a module's header. Built once for each module, with MEHARI_REFERENCE naming its table.
#include <cstdio>
#include <exception>

#include "asn1/generator/header.h"

extern "C" mehari::asn1::reference::Type* const MEHARI_REFERENCE[];

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fprintf(stderr, "usage: %s NAMESPACE\n", argv[0]);
    return 2;
  }
  try {
    const mehari::asn1::reference::Module module(MEHARI_REFERENCE);
    const std::string header = mehari::asn1::generate_header(module, argv[1]);
    return std::fputs(header.c_str(), stdout) == EOF ? 1 : 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[1], error.what());
    return 1;
  }
}
