gtest = [dependency('gtest_main'), dependency('gmock')]
rapidcheck = cpp.find_library('rapidcheck')
json = dependency('nlohmann_json')

# Tests spend their time in the libraries that they link, so they compile without optimisation.
test_options = ['optimization=0']

foreach room : rooms
  if fs.exists(room / 'meson.build')
    subdir(room)
  endif
endforeach
subdir('fuzz')
