import contextlib
import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml
from samples import ON_LOOPBACK, PATIENCE_SECONDS, free_port, is_listening, started, wait_until

from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime import managed

JOBS = Path(__file__).parents[2] / "jobs"
EXAMPLES = ["kubernetes.toml", "kubernetes-gpu-s3.toml"]
BIN = Path(sys.executable).parent
BUILD = """
import json, sys
from dask_kubernetes.operator.controller import controller as operator
job = json.load(sys.stdin)
name, cluster = job["metadata"]["name"], job["spec"]["cluster"]["spec"]
print(json.dumps([
    operator.build_scheduler_deployment_spec(name, cluster["scheduler"]["spec"], {}, {}),
    operator.build_worker_deployment_spec("default", "graphon", name, "0a1b", cluster["worker"]["spec"], {}, {}),
    operator.build_job_pod_spec(name, name, "graphon", job["spec"]["job"]["spec"], {}, {}),
    operator.build_scheduler_service_spec(name, cluster["scheduler"]["service"], {}, {}),
]))
"""


def dry_run(cli, path):
    done = cli("submit", path, "--dry-run")
    assert done.status == 0, done.err
    return list(yaml.safe_load_all(done.out))


def built(dask_job):
    """The scheduler, a worker, the driver and the service, from the operator's own builders."""
    done = subprocess.run([sys.executable, "-c", BUILD], input=json.dumps(dask_job), stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout)


def pod_of(thing):
    return thing["spec"].get("template", thing)["spec"]


def closed(schema):
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_manifests_and_the_operators_pods_validate_strictly(cli, example):
    policy, dask_cluster, dask_job = dry_run(cli, JOBS / example)
    for thing in (dask_cluster, dask_job):
        crd = next(Path(find_spec("dask_kubernetes").origin).parent.rglob(f"crds/{thing['kind'].lower()}.yaml"))
        schema = yaml.load(crd.read_text(), yaml.CSafeLoader)["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
        validator = jsonschema.Draft4Validator(closed(schema["properties"]["spec"]))
        validator.validate(thing["spec"])
        assert not validator.is_valid(thing["spec"] | {"jbo": {}})
    # The operator takes this cluster for the job's, by its name, and removes it once it has been idle for so long.
    assert dask_cluster["metadata"]["name"] == dask_job["metadata"]["name"]
    assert dask_cluster["spec"] == dask_job["spec"]["cluster"]["spec"]
    assert dask_cluster["spec"]["idleTimeout"] == 3600
    things = built(dask_job)
    Path("all.yaml").write_text(yaml.safe_dump_all([policy, *things]))
    files = ["all.yaml", JOBS.parent / "deploy" / "volume.yaml"]
    checked = subprocess.run([BIN / "kubernetes-validate", "--strict", *files], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert checked.stdout.count("passed for") == 6, checked.stdout + checked.stderr
    for thing in things[:3]:
        assert pod_of(thing)["securityContext"]["runAsNonRoot"]
        assert policy["spec"]["podSelector"]["matchLabels"].items() <= thing["metadata"]["labels"].items()
    worker = pod_of(things[1])["containers"][0]
    assert ("cuda" in worker["command"]) == ("gpu" in example)
    assert ("nvidia.com/gpu" in worker["resources"]["limits"]) == ("gpu" in example)
    assert worker.get("envFrom") == ([{"secretRef": {"name": "bucket-keys"}}] if "s3" in example else None)


@pytest.mark.slow
def test_the_containers_commands_finish_the_job(cli, tmp_path):
    text = (JOBS / "kubernetes.toml").read_text().replace("demo/", "$(HOME) é/")
    Path("job.toml").write_text(text.replace("workers = 2", f'workers = 2\nmount = "{tmp_path}"'))
    port = free_port()

    def start(thing, *more, **options):
        """As the kubelet would, with the service's name pointed at loopback."""
        container = pod_of(thing)["containers"][0]
        variables = {entry["name"]: entry["value"] for entry in container["env"]}
        if "DASK_SCHEDULER_ADDRESS" in variables:
            variables["DASK_SCHEDULER_ADDRESS"] = f"tcp://127.0.0.1:{port}"

        def expand(text):
            return re.sub(r"\$\((\w+)\)", lambda match: variables[match[1]], text)

        environment = {name: expand(value) for name, value in variables.items() if name != "NUMBA_CACHE_DIR"}
        environment |= {"PATH": f"{BIN}{os.pathsep}{os.defpath}", "KUBERNETES_SERVICE_HOST": "127.0.0.1"}
        environment["PYTHONPATH"] = str(JOBS.parent)
        return started([*map(expand, container["command"]), *more], env=environment, cwd="/", **options)

    scheduler, worker, driver, _ = built(dry_run(cli, "job.toml")[-1])
    with contextlib.ExitStack() as stack:
        job = stack.enter_context(start(driver, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
        stack.enter_context(start(scheduler, *ON_LOOPBACK, "--port", port))
        wait_until(lambda: is_listening(port))
        stack.enter_context(start(worker, *ON_LOOPBACK))
        log = job.communicate(timeout=3 * PATIENCE_SECONDS)[0]
    assert job.returncode == 0, log
    assert "0 of 40 wrong" in log, log
    assert Path("$(HOME) é/clusters.csv").exists()


def test_a_driver_that_works_alone_keeps_its_cluster_from_looking_idle(cli, client, monkeypatch):
    scheduler, seen = client.cluster.scheduler, []

    def alone(_):
        """The operator asks the scheduler just this."""
        for _ in range(2):
            wait_until(scheduler.check_idle)
            wait_until(lambda: seen.append(scheduler.check_idle()) or seen[-1] is None)
        return CommandResult({}, [])

    monkeypatch.setattr(managed, "AWAKE_SECONDS", 0.2)
    monkeypatch.setattr("graphon_dask.commands.simulate.run", alone)
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", scheduler.address)
    monkeypatch.setenv("GRAPHON_DASK_JOB", 'command = "simulate"\nout = "nets"')
    assert cli("run", "env://GRAPHON_DASK_JOB").status == 0
    assert seen.count(None) == 2


def test_the_job_travels_whole(cli):
    Path("My Job.toml").write_text(
        'inputs = ["a \\"b\\"\\n$$", "s3://b/😀"]\nstore = "s"\nkeep_density = 1e-5\nweighted = true\n'
        '[cluster]\ntype = "kubernetes"\nimage = "i"\nvolume = "v"\ngpu = true\nretry = true\n'
    )
    dask_job = dry_run(cli, "My Job.toml")[-1]
    driver = dask_job["spec"]["job"]["spec"]
    assert dask_job["metadata"]["name"] == "graphon-my-job"
    assert driver["restartPolicy"] == "OnFailure"
    assert tomllib.loads(driver["containers"][0]["env"][-1]["value"])["steps"] == [
        {"command": "cluster", "inputs": ['/data/a "b"\n$$', "s3://b/😀"], "store": "/data/s"}
        | {"weighted": True, "keep_density": 1e-5, "device": "gpu", "wait": 3600}
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('volume = "graphon-data"', "", "the pods cannot see"),
        ('"demo/store.zarr"', '"/home/me/s.zarr"', "the pods cannot see /home/me"),
        ("workers = 2", 'env = { AWS_SECRET_ACCESS_KEY = "hush" }', "Name a Secret"),
        ("workers = 2", f'name = "{"a" * 54}"', "name cannot be"),
        ('"4Gi"', '"4GB"', "such as '4Gi'"),
        ('image = "graphon-dask:0.3.0"', "", "needs the key 'image'"),
    ],
)
def test_a_job_that_could_not_run_is_refused(cli, old, new, message):
    Path("job.toml").write_text((JOBS / "kubernetes.toml").read_text().replace(old, new))
    done = cli("submit", "job.toml", "--dry-run")
    assert done.status == 2, done.err
    assert message in done.err, done.err
    assert "hush" not in done.err, done.err
