#pragma once

#include <cstddef>

namespace mehari {

// The first row of a state table for `state` and `event`, or null: what a table does not list is
// not allowed. A row is any struct with the members `from` and `event`.
template <typename Row, std::size_t size>
constexpr const Row* find_transition(const Row (&table)[size], decltype(Row::from) state,
                                     decltype(Row::event) event) {
  for (const Row& row : table) {
    if (row.from == state && row.event == event) return &row;
  }
  return nullptr;
}

}  // namespace mehari
