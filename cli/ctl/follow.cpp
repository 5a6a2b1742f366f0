#include "cli/ctl/follow.h"

#include <fmt/core.h>

#include <fstream>
#include <set>
#include <thread>

#include "base/errors.h"
#include "base/private_files.h"
#include "cli/ctl/text.h"
#include "cli/signals.h"

namespace mehari::cli::ctl {
namespace {

constexpr Duration poll_interval = 200ms;

class TraceFollower {
 public:
  TraceFollower(const Client& node, const Json& trace, const Printer& print,
                const std::optional<std::string>& pcap)
      : node_(node),
        path_("traces/" + url_encoded(cell(trace, "id"))),
        print_(print),
        pcap_(pcap) {}

  // False once no more will come.
  bool poll() {
    const Json trace = node_.get(path_);
    if (show_new(trace, false)) save();
    return trace.at("active").get<bool>() || shown_.size() < trace.at("ladders").size();
  }

  Json stop() const { return node_.ask("DELETE", path_); }
  void save() const { save_pcap(node_, path_, pcap_); }
  std::size_t shown() const { return shown_.size(); }

  // False if there was none.
  bool show_new(const Json& trace, bool even_live) {
    const std::size_t before = shown_.size();
    for (const Json& head : trace.at("ladders")) {
      const std::string id = cell(head, "id");
      if ((even_live || head.at("finished").get<bool>()) && shown_.insert(id).second) {
        print_(node_.get("ladders/" + url_encoded(id)), show_ladder);
      }
    }
    return shown_.size() != before;
  }

 private:
  const Client& node_;
  std::string path_;
  const Printer& print_;
  const std::optional<std::string>& pcap_;
  std::set<std::string> shown_;
};

}  // namespace

Json wait_until_restarted(const Client& node, const Json& before) {
  constexpr std::chrono::minutes patience{6};
  std::string cause;
  for (const Instant end = Clock::now() + patience; Clock::now() < end;) {
    std::this_thread::sleep_for(poll_interval);
    try {
      Json status = node.get("status");
      if (status.at("started_at") != before.at("started_at")) return status;
      cause = "the old program still answers";
    } catch (const UsageError&) {
      throw;
    } catch (const std::runtime_error& error) {
      cause = error.what();
    }
  }
  throw std::runtime_error(fmt::format("the node is not back after {} minutes; see its log: {}",
                                       patience.count(), cause));
}

Json wait_until_drained(const Client& node, Json status) {
  std::string shown;
  for (unsigned polls = 0; status.at("state") == "draining"; ++polls) {
    const std::string live = cell(status.at("calls"), "live");
    if (polls % (1s / poll_interval) == 0 && live != "0" && std::exchange(shown, live) != live) {
      fmt::print(stderr, "draining; calls left: {}\n", live);
    }
    std::this_thread::sleep_for(poll_interval);
    status = node.get("status");
  }
  if (status.at("state") != "drained") {
    throw std::runtime_error("the node was resumed before it had drained");
  }
  return status;
}

void follow_trace(const Client& node, const Json& request, const Printer& print,
                  const std::optional<std::string>& pcap) {
  block_stop_signals();
  const Json trace = node.ask("POST", "traces", request);
  TraceFollower follower(node, trace, print, pcap);
  try {
    follower.save();
    fmt::print(stderr, "trace {} waits for calls of {}, up to {}, until {}; Ctrl-C stops it\n",
               cell(trace, "id"), cell(trace, "number"), cell(trace, "calls"),
               cell(trace, "ends_at"));
    while (follower.poll() && !wait_for_stop_signal(poll_interval)) {
    }
  } catch (const std::system_error&) {
    // The output failed, and the node has room for only a few traces.
    follower.stop();
    throw;
  }
  follower.show_new(follower.stop(), true);
  follower.save();
  fmt::print(stderr, "calls traced: {}\n", follower.shown());
}

void save_pcap(const Client& node, const std::string& path,
               const std::optional<std::string>& file) {
  if (!file) return;
  const std::string capture = node.download(path + "/pcap");
  std::ofstream out(make_private_file(*file), std::ios::binary);
  if (!(out << capture).flush()) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + *file);
  }
}

}  // namespace mehari::cli::ctl
