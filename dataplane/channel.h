#pragma once

#include <cstddef>
#include <memory>

#include "base/bytes.h"

namespace mehari::dataplane {

// A bounded queue of messages from one thread to one other, on an rte_ring. Messages are copied
// in and out, in bursts, so no buffer changes owner. It takes no lock, and needs no EAL.
class Channel {
 public:
  static constexpr std::size_t max_message = 9216;  // a jumbo packet, and a note about it

  // `capacity` is in bytes, and is rounded up to a power of two.
  explicit Channel(std::size_t capacity);
  ~Channel();

  // The producer's side. A message is `head` and then `body`. False if it does not fit, or if it
  // would leave less than `keep_free` bytes for more urgent ones. What push() takes is never lost.
  bool push(Bytes head, Bytes body = {}, std::size_t keep_free = 0);
  bool has_room(std::size_t bytes);
  // Shows the consumer what has been pushed.
  void flush();

  // The consumer's side. The next message, valid until the next call, or an empty view.
  Bytes pop();
  // What pop() will give, if that is at hand, and otherwise an empty view.
  Bytes peek() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mehari::dataplane
