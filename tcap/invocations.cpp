#include "tcap/invocations.h"

namespace mehari::tcap {

std::optional<InvokeId> Invocations::open(const Operation& operation, Instant now) {
  if (open_.full()) {
    Entry* spare = std::ranges::find_if(
        open_, [now](const Entry& entry) { return !entry.owes_result() && entry.deadline <= now; });
    if (spare == open_.end()) spare = std::ranges::find(open_, false, &Entry::owes_result);
    if (spare == open_.end()) return std::nullopt;
    open_.erase(spare);
  }
  // Ids stay positive: some peers read them as unsigned.
  do {
    last_id_ = static_cast<InvokeId>(last_id_ == INT8_MAX ? 1 : last_id_ + 1);
  } while (find(last_id_) != nullptr);
  open_.push_back(
      {now + operation.timeout, operation.code, last_id_, operation.reports, operation.has_linked});
  return last_id_;
}

void Invocations::close(InvokeId id) {
  if (Entry* entry = find(id)) open_.erase(entry);
}

Invocations::Match Invocations::match(const Component& component, Instant now) {
  if (component.type == ComponentType::invoke) {
    if (!component.linked_id) return {};
    const Entry* parent = find_live(*component.linked_id, now);
    if (parent == nullptr) return {Problem::unrecognized_linked_id};
    if (!parent->has_linked) return {Problem::linked_response_unexpected};
    return {.answered = parent->code};
  }

  Entry* entry = component.invoke_id ? find_live(*component.invoke_id, now) : nullptr;
  Match outcome{.answered = entry != nullptr ? entry->code : foreign_code};
  if (component.type == ComponentType::reject) {
    // Any other problem is about an id of the peer's, or may be.
    if (entry == nullptr || !is_invoke_problem(component.problem)) return {};
  } else if (component.type == ComponentType::error) {
    if (entry == nullptr) return {Problem::error_for_unknown_invoke};
    if (!entry->may_fail()) outcome.problem = Problem::error_response_unexpected;
  } else {
    if (entry == nullptr) return {Problem::result_for_unknown_invoke};
    if (!entry->owes_result()) outcome.problem = Problem::result_unexpected;
  }
  if (component.type != ComponentType::result_not_last || outcome.problem) open_.erase(entry);
  return outcome;
}

void Invocations::forget_expired(Instant now) {
  for (Entry* entry = open_.end(); entry != open_.begin();) {
    --entry;
    if (!entry->owes_result() && entry->deadline <= now) open_.erase(entry);
  }
}

Instant Invocations::next_timeout() const {
  Instant next = never;
  for (const Entry& entry : open_) {
    if (entry.owes_result()) next = std::min(next, entry.deadline);
  }
  return next;
}

std::optional<Code> Invocations::take_overdue(Instant now) {
  Entry* overdue = std::ranges::find_if(
      open_, [now](const Entry& entry) { return entry.owes_result() && entry.deadline <= now; });
  if (overdue == open_.end()) return std::nullopt;
  const Code code = overdue->code;
  open_.erase(overdue);
  return code;
}

Invocations::Entry* Invocations::find(InvokeId id) {
  Entry* entry = std::ranges::find(open_, id, &Entry::id);
  return entry != open_.end() ? entry : nullptr;
}

Invocations::Entry* Invocations::find_live(InvokeId id, Instant now) {
  Entry* entry = find(id);
  return entry != nullptr && (entry->owes_result() || now < entry->deadline) ? entry : nullptr;
}

}  // namespace mehari::tcap
