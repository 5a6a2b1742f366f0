import pytest

pytest.register_assert_rewrite("harness", "cluster_site")

from cluster_site import Site  # noqa: E402


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as made:
        yield made
