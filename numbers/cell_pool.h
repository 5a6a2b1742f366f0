// Memory for the cells of blocks. A lookup in a large table misses the TLB unless they lie in huge
// pages.
#pragma once

#include <memory>

#include "numbers/block.h"

namespace mehari::numbers {

// From any thread. The cells are not initialised.
std::shared_ptr<Cell[]> allocate_cells(std::size_t count);

}  // namespace mehari::numbers
