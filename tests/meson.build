gtest = [dependency('gtest_main'), dependency('gmock')]
json = dependency('nlohmann_json')

# Tests spend their time in the libraries that they link, so they compile without optimisation.
test_options = ['optimization=0']

foreach room : rooms
  # The command line is tested through the binary.
  if room != 'cli'
    subdir(room)
  endif
endforeach
subdir('calls')
subdir('custody')
subdir('fuzz')
