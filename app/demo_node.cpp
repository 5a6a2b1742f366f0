#include "app/demo_node.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <system_error>
#include <utility>

namespace mehari::app {
namespace {

constexpr std::string_view config_text = R"([node]
name = "scp1"
point_code = "2-10-1"
global_title = "999100000001"
country_code = "999"

[dataplane]
io_cores = [{0}]
call_cores = [{0}]

[[port]]
name = "sig0"
device = "memif:sig0.sock"
address = "198.18.0.1/24"

[[link]]
name = "msc1"
sctp = "listen"
m3ua = "server"
peer = ["198.18.0.2"]

[[service]]
name = "portability"
kind = "portability"
service_key = {1}
numbers = "ported.csv"

[[service]]
name = "postpaid"
kind = "charging"
service_key = {2}
)";

[[noreturn]] void fail(const char* what) {
  throw std::system_error(errno, std::generic_category(), what);
}

}  // namespace

DemoNode::DemoNode(unsigned core) {
  std::string folder = std::filesystem::temp_directory_path() / "mehari-demo-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) fail("cannot make a folder for the demo");
  folder_ = folder;
  std::ofstream(config_file()) << fmt::format(config_text, core, portability_key, charging_key);
  std::ofstream numbers(folder_ / "ported.csv");
  numbers << "number,routing_number\n";
  for (int line = 1; line < 1000; line += 2) {
    numbers << fmt::format("999555010{:03},D1{:02}\n", line, line % 100);
  }
}

DemoNode::~DemoNode() {
  if (child_ != 0) {
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
  }
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void DemoNode::start() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) fail("cannot make a pipe");
  const std::string file = config_file();
  const pid_t child = fork();
  if (child < 0) fail("cannot start the node");
  if (child == 0) {
    setpgid(0, 0);  // out of reach of the terminal's Ctrl-C: the demo stops it
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    dup2(ends[1], STDOUT_FILENO);
    execl("/proc/self/exe", "mehari", "--log-level", "error", "run", file.c_str(), nullptr);
    _exit(1);
  }
  child_ = child;
  close(ends[1]);
  // The node's first output is its `ready` line. The pipe stays open for its last words.
  char first = 0;
  if (read(ends[0], &first, 1) != 1) throw std::runtime_error("the demo's node did not start");
}

void DemoNode::stop() {
  int status = 0;
  kill(child_, SIGTERM);
  waitpid(std::exchange(child_, 0), &status, 0);
  if (status != 0) throw std::runtime_error("the demo's node did not stop cleanly");
}

}  // namespace mehari::app
