// Debian builds usrsctp without optimisation, and each message passes through its buffer functions
// several times. These do the common case, a plain buffer, and leave the rest to the library.

#include <sys/uio.h>

#include <cstdint>
#include <cstdlib>
#include <cstring>

// The library's layouts. A buffer with no flags holds its own data.
struct mbuf {
  mbuf* next;
  mbuf* next_packet;
  std::uint8_t* data;
  int size;
  int flags;
  short type;
  alignas(8) std::uint8_t storage[216];
};
static_assert(sizeof(mbuf) == 256);

struct uio {
  iovec* pieces;
  int count;
  off_t offset;
  ssize_t left;
};

extern "C" {
mbuf* m_free(mbuf* buffer);
mbuf* __real_m_copym(mbuf* chain, int offset, int size, int wait);
mbuf* __real_m_uiotombuf(uio* source, int wait, int size, int headroom, int flags);
}

namespace {

constexpr int capacity = sizeof(mbuf::storage);
constexpr short data_type = 1;

// Null if there is no memory.
mbuf* copy_of(const void* bytes, int size, int headroom) {
  auto* buffer = static_cast<mbuf*>(std::malloc(sizeof(mbuf)));
  if (buffer == nullptr) return nullptr;
  buffer->next = buffer->next_packet = nullptr;
  buffer->data = buffer->storage + headroom;
  buffer->size = size;
  buffer->flags = 0;
  buffer->type = data_type;
  std::memcpy(buffer->data, bytes, size);
  return buffer;
}

}  // namespace

extern "C" {

// Copies a message that is to be sent.
mbuf* __wrap_m_uiotombuf(uio* source, int wait, int size, int headroom, int flags) {
  if (flags != 0 || source->count != 1 || size != source->left || headroom + size > capacity) {
    return __real_m_uiotombuf(source, wait, size, headroom, flags);
  }
  mbuf* buffer = copy_of(source->pieces->iov_base, size, headroom);
  if (buffer != nullptr) source->left = 0;
  return buffer;
}

// Cuts a received message out of its packet. From offset zero, the packet's header goes along.
mbuf* __wrap_m_copym(mbuf* chain, int offset, int size, int wait) {
  if (chain == nullptr || offset <= 0 || size <= 0 || size > capacity ||
      offset + size > chain->size) {
    return __real_m_copym(chain, offset, size, wait);
  }
  return copy_of(chain->data + offset, size, 0);
}

void __wrap_m_freem(mbuf* chain) {
  while (chain != nullptr) {
    if (chain->flags != 0) {
      chain = m_free(chain);
    } else {
      mbuf* next = chain->next;
      std::free(chain);
      chain = next;
    }
  }
}

}  // extern "C"
