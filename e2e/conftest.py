"""Fixtures and markers of the e2e tests. One cluster serves the whole run."""
import pytest

from e2e.harness.cluster import DEFAULT_PROVIDER, PROVIDERS, open_cluster
from e2e.harness.kind import kubernetes_minor
from e2e.harness.runtimes import has_docker, has_host_names

pytest.register_assert_rewrite("tests.process.programs")

# By marker: what its tests need, and whether a run has that.
NEEDS = {
    "needs_local": ("the local provider", lambda provider: provider == "local"),
    "needs_docker": ("a Docker daemon", lambda provider: has_docker()),
    "needs_host_names": ("a host name for each replica, which takes user namespaces",
                         lambda provider: provider == "kind" or has_host_names()),
}
# The oldest Kubernetes 1.x on which each of these switches of the chart does its whole job.
SWITCHES = {("autosize", "enabled"): 33, ("routing", "apply"): 34,
            ("namespaceOptIn", "enabled"): 36, ("schedulingGate", "enabled"): 36}
LEFT_OUT = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--provider", choices=PROVIDERS, default=DEFAULT_PROVIDER,
                     help="what runs the cluster (default: $STOWAGE_PROVIDER, or local)")


def pytest_configure(config):
    config.stash[LEFT_OUT] = []
    config.addinivalue_line("markers", "values(dict): the chart's values for this test")
    config.addinivalue_line("markers", "needs_kubernetes(minor): deselected on an older cluster")
    for marker, (what, _) in NEEDS.items():
        config.addinivalue_line("markers", f"{marker}: deselected without {what}")


def pytest_report_header(config):
    return f"provider: {config.option.provider}"


def pytest_collection_modifyitems(config, items):
    """Deselects what cannot run here. Tests with equal values run together, to save upgrades."""
    left_out = config.stash[LEFT_OUT]
    minor = kubernetes_minor() if config.option.provider == "kind" else None
    for item in items:
        if "local" in item.fixturenames:
            item.add_marker("needs_local")
        lacking = [what for marker, (what, has) in NEEDS.items()
                   if item.get_closest_marker(marker) and not has(config.option.provider)]
        if minor and minor < oldest_kubernetes(item):
            lacking.append(f"Kubernetes 1.{oldest_kubernetes(item)}")
        if lacking:
            left_out.append((item, lacking[0]))
    dropped = [item for item, _ in left_out]
    config.hook.pytest_deselected(items=dropped)
    items[:] = sorted((item for item in items if item not in dropped),
                      key=lambda item: [repr(pair) for pair in sorted(values_of(item).items())])


def pytest_terminal_summary(terminalreporter, config):
    for item, what in config.stash[LEFT_OUT]:
        terminalreporter.write_line(f"DESELECTED {item.nodeid}: needs {what}", yellow=True)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when == "call" and "cluster" in item.funcargs:
        report.sections.append(("Stowage's logs", item.funcargs["cluster"].stowage.recent_logs()))


def values_of(item):
    marker = item.get_closest_marker("values")
    return marker.args[0] if marker else {}


def oldest_kubernetes(item):
    values = values_of(item)
    marked = [marker.args[0] for marker in item.iter_markers("needs_kubernetes")]
    switched = [minor for (part, key), minor in SWITCHES.items() if values.get(part, {}).get(key)]
    return max(marked + switched, default=0)


@pytest.fixture(scope="session")
def shared_cluster(pytestconfig):
    with open_cluster(pytestconfig.option.provider) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster, request):
    """The chart is installed, the namespace is fresh, and there are no nodes to place pods on.

    The test fails if one of Stowage's containers crashes, or lacks a right that it uses.
    """
    shared_cluster.install(values_of(request.node))
    yield shared_cluster
    provider = shared_cluster.provider
    problems = provider.take_crashes() + provider.take_refusals()
    shared_cluster.reset()
    assert not problems, "\n".join(problems)


@pytest.fixture
def local(cluster):
    """The local provider, which can break things. A test that uses it runs on no other."""
    return cluster.provider
