import gc

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

from smallq.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
    # Shrinking an integral takes minutes, and the cases are small to begin with.
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")
gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory, worker_id):
    """Empty at first, and shared by all workers."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "SMALLQ_CACHE", str((base if worker_id == "master" else base.parent) / "cache")
        )
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def costly_elimination(monkeypatch):
    """Small diagrams then spend a budget on their equations, and not first on their rules."""
    monkeypatch.setattr("smallq.reduction.elimination.equations.OPERATIONS_A_STEP", 4)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `smallq` in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0, **options):
        result = CliRunner().invoke(
            main, [str(x) for x in arguments], catch_exceptions=False, **options
        )
        assert result.exit_code == code, result.output
        return result

    return run
