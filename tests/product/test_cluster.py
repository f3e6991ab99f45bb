"""A real Dask scheduler and two worker processes, on loopback."""

import math
import threading
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from benchmarks.loopback_cluster import loopback_cluster
from driving import free_port
from lifelinemap.resources import SAMPLES
from lifelinemap.tasks import run_tasks, use_scheduler

pytest.importorskip("distributed", reason="the 'cluster' extra is not installed")


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster() as running:
        yield running


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    decks = pd.read_csv(SAMPLES / "deck_inspections.csv")
    decks[decks["span"].isin(decks["span"].unique()[:2])].to_csv(folder / "decks.csv", index=False)
    inspections = pd.read_csv(SAMPLES / "sewer_inspections.csv").iloc[::8]
    inspections.to_csv(folder / "inspections.csv", index=False)
    sewers = gpd.read_file(SAMPLES / "sewers.gpkg")
    sewers[sewers["id"].isin(inspections["id"]) | (sewers.index % 30 == 0)].to_file(folder / "sewers.gpkg")
    records, stations = SAMPLES / "records" / "synthetic-earthquake.csv", SAMPLES / "stations.gpkg"
    sites = SAMPLES / "sites.gpkg"
    return {
        "chains": ["deck", folder / "decks.csv", "--model", "independent"],
        "folds": ["forecast", folder / "sewers.gpkg", "--inspections", folder / "inspections.csv", "--year", 2040],
        "realizations": ["simulate", records, "--stations", stations, "--at", sites, "--window", 5, 12],
    }


def table_of(command, words, path, *flags):
    code, _, error = command(*words, "--seed", 7, "-o", path, *flags)
    assert code == 0, error
    return pd.read_parquet(path)


def tasks_seen(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def assert_same(remote, local):
    numbers = local.select_dtypes("number").columns
    np.testing.assert_allclose(remote[numbers].to_numpy(float), local[numbers].to_numpy(float), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("work", ["chains", "realizations"])
def test_a_seed_gives_the_same_result_on_a_cluster(work, cluster, commands, command, tmp_path):
    address, client, _ = cluster
    local = table_of(command, commands[work], tmp_path / "local.parquet")
    before = tasks_seen(client)
    assert_same(table_of(command, commands[work], tmp_path / "remote.parquet", "--scheduler", address), local)
    assert tasks_seen(client) > before


def test_many_pieces_come_back_in_order_and_only_a_few_are_out_at_a_time(cluster):
    address, client, _ = cluster
    held = []

    def count_held(share, step):
        held.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))

    with use_scheduler(address):
        assert run_tasks(math.isqrt, [n * n for n in range(100)], count_held) == list(range(100))
        with pytest.raises(ValueError, match="nonnegative"):
            run_tasks(math.isqrt, range(30, -30, -1))
    assert 0 < max(held) < 50


def test_a_worker_killed_in_mid_run_changes_nothing(cluster, commands, command, tmp_path):
    address, client, workers = cluster
    local = table_of(command, commands["folds"], tmp_path / "local.parquet")
    finished = threading.Event()

    def kill_a_busy_worker():
        while not finished.is_set():
            busy = client.run_on_scheduler(
                lambda dask_scheduler: [worker.name for worker in dask_scheduler.workers.values() if worker.processing]
            )
            if busy:
                workers[busy[0]].kill()
                return
            time.sleep(0.005)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        remote = table_of(command, commands["folds"], tmp_path / "remote.parquet", "--scheduler", address)
    finally:
        finished.set()
        killer.join()
    assert [worker.poll() is None for worker in workers.values()].count(False) == 1
    assert_same(remote, local)


def test_a_scheduler_that_is_not_there_is_named(commands, command, monkeypatch):
    monkeypatch.setattr("lifelinemap.tasks._CONNECT_SECONDS", 0.3)
    address = f"tcp://127.0.0.1:{free_port()}"
    code, _, error = command(*commands["chains"], "--scheduler", address)
    assert code == 2
    assert address in error
