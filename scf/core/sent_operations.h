// What the node has lately sent in a data session's dialogue. A switch that refuses an operation
// discards the rest of its message (TS 29.078 14.1.1.2), and that is then sent again from here.
#pragma once

#include "base/fixed_vector.h"
#include "cap/catalogue.h"
#include "cap/operations.h"
#include "tcap/component.h"

namespace mehari::scf {

struct SentOperation {
  bool is_grant() const { return operation == cap::Operation::apply_charging_gprs; }

  cap::Operation operation{};
  cap::PdpId context;
  tcap::InvokeId id = 0;
  bool of_octets = false;  // a grant of volume
  bool after_end = false;  // it answers the event that ended its session or context
  bool obsolete = false;   // what it is about has since ended, or been given up
  bool lost = false;       // the switch has not carried it out
  std::uint8_t message = 0;
  std::uint8_t size = 0;  // of its argument
};

// The oldest make room for new ones, so whatever followed an operation that is here is here too.
class SentOperations {
 public:
  void add(SentOperation sent, Bytes argument) {
    while (!operations_.empty() &&
           (operations_.full() || arguments_.size() + argument.size() > Arguments::capacity())) {
      arguments_ = without_first(operations_[0].size);
      operations_.erase(operations_.begin());
    }
    sent.message = message_;
    sent.size = static_cast<std::uint8_t>(argument.size());
    operations_.push_back(sent);
    for (const std::uint8_t octet : argument) arguments_.push_back(octet);
  }
  void end_message() { ++message_; }

  // Marks the rest of the refused operation's message as lost. Null if it is no longer here.
  const SentOperation* take_refusal(tcap::InvokeId id) {
    SentOperation* refused = std::ranges::find(operations_, id, &SentOperation::id);
    if (refused == operations_.end()) return nullptr;
    for (SentOperation* next = refused + 1; next != operations_.end(); ++next) {
      next->lost = next->lost || next->message == refused->message;
    }
    return refused;
  }

  // Keeps only those for which `keep(operation, argument)` is true.
  void filter(const auto& keep) {
    const SentOperations all = *this;
    operations_.clear();
    arguments_.clear();
    Reader in(all.arguments_);
    for (const SentOperation& sent : all.operations_) {
      const Bytes argument = in.take(sent.size);
      if (!keep(sent, argument)) continue;
      operations_.push_back(sent);
      for (const std::uint8_t octet : argument) arguments_.push_back(octet);
    }
  }

  SentOperation* begin() { return operations_.begin(); }
  SentOperation* end() { return operations_.end(); }

  bool is_sound() const {
    std::size_t size = 0;
    for (const SentOperation& sent : operations_) size += sent.size;
    return size == arguments_.size() && std::ranges::all_of(operations_, [](const auto& sent) {
             return cap::find_operation(cap::Phase::cap3,
                                        static_cast<tcap::Code>(sent.operation)) != nullptr;
           });
  }

 private:
  friend void fields(auto& io, SentOperations& sent);  // for a checkpoint

  // The longest argument, that of FurnishChargingInformationGPRS, has under 190 octets.
  using Arguments = FixedBytes<255>;

  Arguments without_first(std::size_t count) const {
    Arguments rest;
    rest.assign(Bytes(arguments_).subspan(count));
    return rest;
  }

  FixedVector<SentOperation, 16> operations_;
  Arguments arguments_;
  std::uint8_t message_ = 0;
};

}  // namespace mehari::scf
