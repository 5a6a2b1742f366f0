#pragma once

#include <string>
#include <string_view>

#include "asn1/generator/reference.h"

namespace mehari::asn1 {

// The C++ header that says a module in the terms of asn1/syntax.h. Throws, naming the type, if
// the module uses what those terms cannot say.
std::string generate_header(const reference::Module& module, std::string_view name_space);

}  // namespace mehari::asn1
