"""TLS to the scheduler, and object storage on moto's server, all on loopback."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, Security
from samples import PATIENCE_SECONDS, PROGRAM, DaskProcesses
from servers import SECRET

JOB = """
inputs = "{root}nets"
store = "{root}s.zarr"
chunk_size = 6
steps = [
    {{ command = "cluster", k = 2, truth = "{root}nets/labels.csv" }},
    {{ command = "test-pairs", out = "{root}p.csv" }},
]
"""


def write_keys(stem):
    made = Security.temporary()
    Path(f"{stem}.pem").write_text(made.tls_client_cert)
    Path(f"{stem}.key").write_text(made.tls_client_key)
    return made, str(Path(f"{stem}.pem").absolute()), str(Path(f"{stem}.key").absolute())


def program(*arguments):
    return subprocess.run([*PROGRAM, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_a_tls_scheduler_and_s3_give_the_local_results(cli, nets, s3):
    s3.upload(nets, "nets")
    security, cert, key = write_keys("ours")
    Path("local.toml").write_text(JOB.format(root=""))
    local = cli("run", "local.toml", "--json").json
    with DaskProcesses(
        options=["--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key], protocol="tls"
    ) as cluster:
        with Client(cluster.address, security=security, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        table = f'[cluster]\naddress = "{cluster.address}"\n'
        table += 'tls_ca = "ours.pem"\ntls_cert = "ours.pem"\ntls_key = "ours.key"\n'
        Path("remote.toml").write_text(JOB.format(root="s3://bucket/") + table)
        first, again = (program("run", "remote.toml", "--json") for _ in range(2))
        _, other_cert, other_key = write_keys("other")
        stranger = program(
            "run", "remote.toml", "--tls-ca", other_cert, "--tls-cert", other_cert, "--tls-key", other_key
        )
    assert first.returncode == 0, first.stderr
    remote = json.loads(first.stdout)
    assert remote["steps"][0]["labels"] == local["steps"][0]["labels"]
    assert remote["devices"] == {"cpu": 2}
    assert json.loads(again.stdout)["steps"][0]["computed"] == 0
    assert stranger.returncode == 2
    assert "--tls-ca" in stranger.stderr
    assert "Traceback" not in stranger.stderr
    stored = s3.contents()
    assert stored["p.csv"] == Path("p.csv").read_bytes()
    assert stored["s.zarr/distance/c/0/1"] == Path("s.zarr/distance/c/0/1").read_bytes()
    assert SECRET.encode() not in b"".join(stored.values()) + (first.stdout + first.stderr).encode()
    missing = program("histograms", "nets", "--store", "s3://no-such-bucket/s.zarr")
    assert missing.returncode == 2
    assert "Traceback" not in missing.stderr


@pytest.mark.parametrize(
    "url", [f"s3://id:{SECRET}/x@bucket/nets", f"https://127.0.0.1/g.txt?X-Amz-Signature={SECRET}"]
)
def test_a_url_with_a_credential_is_refused_and_not_echoed(cli, url):
    done = cli("histograms", url, "--store", "s.zarr")
    assert done.status == 2
    assert "holds a credential" in done.err
    assert SECRET not in done.err


def test_a_missing_extra_gives_the_install_command():
    script = "import sys; sys.modules['s3fs'] = None; from graphon_dask.cli.main import run; run()"
    done = subprocess.run([sys.executable, "-c", script, "inspect", "s3://bucket/g"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "pip install '.[s3]'" in done.stderr


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('type = "slrum"', "Did you mean 'slurm'?"),
        ('type = "slurm"\nwaltime = "1:00"', "Did you mean 'walltime'?"),
        ('type = "slurm"\nqueue = "a\\nrm -r x"', "queue cannot be"),
        ('type = "slurm"', "no `sbatch` here"),
        ('type = "scheduler"', "needs an `address`"),
        ('type = "kubernetes"\nimage = "i"', "graphon-dask submit"),
    ],
)
def test_a_bad_cluster_table_is_refused(cli, nets, monkeypatch, table, message):
    monkeypatch.setenv("PATH", "")
    Path("job.toml").write_text(f'inputs = "nets"\nstore = "s.zarr"\n[cluster]\n{table}\n')
    done = cli("run", "job.toml")
    assert done.status == 2, done.err
    assert message in done.err, done.err
