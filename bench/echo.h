// The baseline: SCTP alone, with the node's own ports, checksum, allocator and bundling.
#pragma once

#include "app/signalling.h"

namespace mehari::bench {

// Answers each message with one of `answer_size` bytes, or counts it if that is zero.
class BareSctp final : private sctp::User {
 public:
  BareSctp(const dataplane::Eal& eal, const config::Config& config, std::size_t answer_size,
           const sctp::Api* library = nullptr)
      : ports_(eal, config),
        host_(ports_.attachments(), Clock::now()),
        stack_(host_, config.links, *this, Clock::now(), 0, library),
        answer_size_(answer_size) {}

  std::size_t poll(Instant now) {
    const std::size_t frames = host_.poll(stack_, now);
    stack_.tick(now);
    flush();
    return frames;
  }
  void send(std::size_t size) {
    if (stack_.send(0, 1, Bytes(filler_).first(size)) != sctp::SendResult::sent) {
      throw std::runtime_error("the echo could not send");
    }
  }
  void flush() {
    stack_.flush();
    host_.flush();
  }

  bool up() const { return up_; }
  std::uint64_t received() const { return received_; }

 private:
  void on_up(sctp::LinkId /*link*/, std::uint16_t /*streams*/, Instant /*now*/) override {
    up_ = true;
  }
  void on_down(sctp::LinkId /*link*/, Instant /*now*/) override { up_ = false; }
  void on_message(sctp::LinkId link, std::uint16_t stream, Bytes /*message*/,
                  Instant /*now*/) override {
    ++received_;
    if (answer_size_ != 0) stack_.send(link, stream, Bytes(filler_).first(answer_size_));
  }

  app::Ports ports_;
  dataplane::Host host_;
  sctp::Stack stack_;
  std::size_t answer_size_;
  std::array<std::uint8_t, 1024> filler_{};
  std::uint64_t received_ = 0;
  bool up_ = false;
};

}  // namespace mehari::bench
