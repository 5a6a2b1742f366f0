#pragma once

#include <deque>

#include "dataplane/channel.h"

namespace mehari::dataplane {

// A channel from each I/O core's Host to each other one. It outlives the hosts.
class Mesh {
 public:
  static constexpr std::size_t channel_capacity = std::size_t{1} << 20;

  explicit Mesh(unsigned io_core_count) : size_(io_core_count) {
    for (unsigned i = 0; i < size_ * (size_ - 1); ++i) channels_.emplace_back(channel_capacity);
  }

  unsigned size() const { return size_; }
  // The two cores differ.
  Channel& channel(unsigned from, unsigned to) {
    return channels_.at(from * (size_ - 1) + (to < from ? to : to - 1));
  }

 private:
  unsigned size_;
  std::deque<Channel> channels_;
};

}  // namespace mehari::dataplane
