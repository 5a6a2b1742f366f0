test(
  'tcap',
  executable(
    'tcap_test',
    'adoption_test.cpp',
    'component_test.cpp',
    'corpus_test.cpp',
    'dialogue_test.cpp',
    'id_plan_test.cpp',
    'users_test.cpp',
    'usual_form_test.cpp',
    dependencies: [tcap, gtest, json],
    override_options: test_options,
  ),
)
