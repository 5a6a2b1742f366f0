#include "cli/program.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <optional>

#include "base/clock.h"
#include "mgmt/refusal.h"

namespace mehari::cli {
namespace {

// As long as the service may take to start.
constexpr std::chrono::minutes check_patience{5};
constexpr int first_own_descriptor = STDERR_FILENO + 1;

std::vector<char*> as_argv(std::vector<std::string>& words) {
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  return argv;
}

// With its errors going to `output`. Gives an errno.
int spawn_check(pid_t& child, std::vector<std::string> words, int output) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, first_own_descriptor);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);  // to none
  const std::vector<char*> argv = as_argv(words);
  const int error =
      posix_spawn(&child, words[0].c_str(), &files, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

// The start of what comes through a pipe. Nothing if that is still open at the deadline.
std::optional<std::string> read_to_end(int pipe, Instant deadline) {
  constexpr std::size_t most_kept = 65'536;
  std::string text;
  std::array<char, 4096> part{};
  while (Clock::now() < deadline) {
    pollfd wanted{.fd = pipe, .events = POLLIN};
    if (poll(&wanted, 1, 1000) != 1) continue;
    const ssize_t size = read(pipe, part.data(), part.size());
    if (size <= 0) return text.erase(text.find_last_not_of('\n') + 1);
    if (text.size() < most_kept) text.append(part.data(), static_cast<std::size_t>(size));
  }
  return std::nullopt;
}

}  // namespace

// Not /proc/self/exe, which stays with the old file, and has followed any symbolic link.
Program::Program(std::span<char* const> arguments)
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    : path_(std::filesystem::absolute(reinterpret_cast<const char*>(getauxval(AT_EXECFN)))),
      arguments_(arguments.begin(), arguments.end()) {
  sched_getaffinity(0, sizeof affinity_, &affinity_);
}

void Program::check(const std::filesystem::path& configuration) const {
  using Kind = mgmt::Refusal::Kind;
  const auto unfit = [&](const std::string& cause) {
    return mgmt::Refusal(Kind::conflict, fmt::format("cannot run {}: {}", path_.string(), cause));
  };
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw unfit(std::generic_category().message(errno));
  pid_t child = 0;
  const int error = spawn_check(child, {path_, "check", "--", configuration}, ends[1]);
  close(ends[1]);
  const auto said = read_to_end(ends[0], Clock::now() + check_patience);
  close(ends[0]);
  if (error != 0) throw unfit(std::generic_category().message(error));

  if (!said) kill(child, SIGKILL);
  int status = 0;
  if (waitpid(child, &status, 0) != child) throw unfit(std::generic_category().message(errno));
  if (!said) throw unfit(fmt::format("its check takes over {} minutes", check_patience.count()));
  if (WIFSIGNALED(status)) throw unfit(fmt::format("its check got signal {}", WTERMSIG(status)));
  if (WEXITSTATUS(status) == 2) throw mgmt::Refusal(Kind::invalid_configuration, *said);
  if (status != 0) throw unfit(fmt::format("exit status {}: {}", WEXITSTATUS(status), *said));
}

void Program::execute() const {
  sched_setaffinity(0, sizeof affinity_, &affinity_);
  std::vector<std::string> words = arguments_;
  // Libraries open some descriptors without close-on-exec, and these hold ports and locks. Threads
  // that still run keep their own table of them until the exec.
  if (close_range(first_own_descriptor, ~0U, CLOSE_RANGE_UNSHARE) == 0) {
    execv(path_.c_str(), as_argv(words).data());
  }
  const int error = errno;
  alarm(5);  // the log may be a full pipe
  dprintf(STDERR_FILENO, "cannot restart %s: %s\n", path_.c_str(),
          std::generic_category().message(error).c_str());
  std::_Exit(1);
}

}  // namespace mehari::cli
