// The two rings between one call core and a thread that asks an outside party for it. Neither side
// makes a system call.
#pragma once

#include "base/ring.h"
#include "scf/api/http.h"

namespace mehari::node {

template <typename Request, typename Answer>
class RequestRings : public RequestPort<Request> {
 public:
  RequestRings(std::size_t request_room, std::size_t answer_room)
      : requests_(request_room), answers_(answer_room) {}

  // The call core's side.
  bool offer(const Request& request) final {
    std::size_t size = 0;
    for (const auto text : Request::texts()) size += (request.*text).size();
    std::uint8_t* room = requests_.emplace(request, size);
    if (room == nullptr) return false;
    for (const auto text : Request::texts()) room = copy_bytes(body_of(request.*text), room);
    return true;
  }
  void flush_requests() { requests_.flush(); }
  template <typename Take>
  std::size_t take_answers(std::size_t limit, const Take& take) {
    return answers_.drain(limit,
                          [&](const Answer& head, Bytes body) { take(with_texts(head, body)); });
  }

  // The thread's side.
  template <typename Take>
  std::size_t take_requests(std::size_t limit, const Take& take) {
    return requests_.drain(limit,
                           [&](const Request& head, Bytes body) { take(with_texts(head, body)); });
  }
  // An answer waits here while the ring is full. False if `most_held` wait already.
  bool answer(const Answer& answer, std::size_t most_held = SIZE_MAX) {
    std::string body;
    for (const auto text : Answer::texts()) body += answer.*text;
    return answers_.push(answer, body_of(body), most_held);
  }
  void flush_answers() { answers_.flush(); }

 private:
  // The members that texts() lists are views. What they show crosses in the body, and this points
  // them at it.
  template <typename Head>
  static Head with_texts(Head head, Bytes body) {
    for (const auto text : Head::texts()) {
      head.*text = text_in(body.first((head.*text).size()));
      body = body.subspan((head.*text).size());
    }
    return head;
  }

  Ring<Request> requests_;
  HoldingRing<Answer> answers_;
};

struct HttpRings final : RequestRings<scf::HttpRequest, scf::HttpAnswer> {
  HttpRings() : RequestRings(1 << 20, 4 << 20) {}
};

}  // namespace mehari::node
