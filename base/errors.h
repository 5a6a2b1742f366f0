// Exceptions are for start-up and control threads only. Their text is written for the operator.
#pragma once

#include <stdexcept>

namespace mehari {

// The command line, the configuration or a data file is wrong: exit status 2. Any other
// exception that reaches main gives status 1.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace mehari
