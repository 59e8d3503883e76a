"""`submit` against a mock of the Kubernetes API on loopback."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from kubernetes.config import kube_config
from samples import free_port

from graphon_dask.kubernetes import submit

JOB = Path(__file__).parents[2] / "jobs" / "kubernetes.toml"
DASK_JOBS = "/apis/kubernetes.dask.org/v1/namespaces/graphon/daskjobs"
DASK_CLUSTERS = DASK_JOBS.replace("daskjobs", "daskclusters")
PODS = "/api/v1/namespaces/graphon/pods"
NAMED = "/graphon-kubernetes"
POLICIES = "/apis/networking.k8s.io/v1/namespaces/graphon/networkpolicies"
POD = "/api/v1/namespaces/graphon/pods/graphon-kubernetes-runner"


class Api(BaseHTTPRequestHandler):
    """Gives each request its scripted answers in turn, the last for ever; by default it echoes the body."""

    def answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length") or 0)) or "{}")
        request = self.command, self.path.partition("?")[0]
        self.server.requests.append((*request, body))
        is_merge = self.headers.get("Content-Type") == "application/merge-patch+json"
        assert self.command != "PATCH" or is_merge, "a custom resource takes no other patch that is a table"
        script = self.server.answers.get(request, [(200, {"metadata": {"uid": "u1"}})])
        status, content = script.pop(0) if len(script) > 1 else script[0]
        self.send_response(status)
        self.end_headers()
        self.wfile.write((content if isinstance(content, str) else json.dumps(content)).encode())

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

    def log_message(self, *_):
        pass


def point_at(port, monkeypatch):
    config = {
        "current-context": "c",
        "contexts": [{"name": "c", "context": {"cluster": "c", "user": "u"}}],
        "clusters": [{"name": "c", "cluster": {"server": f"http://127.0.0.1:{port}"}}],
        "users": [{"name": "u", "user": {"token": "hush"}}],
    }
    Path("kubeconfig").write_text(json.dumps(config))
    monkeypatch.setattr(kube_config, "KUBE_CONFIG_DEFAULT_LOCATION", str(Path("kubeconfig").absolute()))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def api(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Api) as server:
        server.requests, server.answers = [], {}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        point_at(server.server_port, monkeypatch)
        monkeypatch.setattr(submit, "POLL_SECONDS", 0)
        yield server
        server.shutdown()


def pod(phase, **driver):
    return 200, {"status": {"phase": phase, "containerStatuses": [driver]}}


@pytest.mark.slow
def test_the_policy_and_the_cluster_go_first_and_are_owned_by_the_job(cli, api):
    assert cli("submit", JOB, "--json").json == {"name": "graphon-kubernetes", "namespace": "graphon"}
    _, *made, cluster, policy = api.requests
    assert [request[:2] for request in made] == [("POST", POLICIES), ("POST", DASK_CLUSTERS), ("POST", DASK_JOBS)]
    assert [request[2] for request in made] == cli("submit", JOB, "--dry-run", "--json").json["items"]
    assert cluster[:2] == ("PATCH", DASK_CLUSTERS + NAMED)
    assert policy[:2] == ("PUT", POLICIES + NAMED)
    assert [owned[2]["metadata"]["ownerReferences"][0]["uid"] for owned in (cluster, policy)] == ["u1", "u1"]


def test_a_new_job_waits_for_the_pods_of_the_old(cli, api, monkeypatch):
    remain, none = (200, {"items": [{}]}), (200, {"items": []})
    api.answers["GET", PODS] = [remain]
    assert "a job of this name exists" in cli("submit", JOB).err
    api.answers["GET", DASK_JOBS + NAMED] = [(404, {})]
    with monkeypatch.context() as patch:
        patch.setattr(submit, "ENDING_SECONDS", 0)
        assert "the pods of an earlier job remain" in cli("submit", JOB).err
    assert {request[0] for request in api.requests} == {"GET"}
    api.requests.clear()
    api.answers["GET", PODS] = [remain, remain, remain, none]
    assert cli("submit", JOB).status == 0
    assert [request[0] for request in api.requests[:6]] == ["GET"] * 5 + ["POST"]


def test_follow_ignores_an_earlier_jobs_pod(cli, api):
    def of_job(uid, phase):
        return 200, pod(phase)[1] | {"metadata": {"ownerReferences": [{"uid": uid}]}}

    api.answers["GET", POD] = [of_job("u0", "Failed"), (404, {}), of_job("u1", "Succeeded")]
    assert cli("submit", JOB, "--follow").status == 0


def test_follow_removes_a_job_whose_driver_was_drained(cli, api):
    api.answers["GET", POD] = [pod("Running"), (404, {})]
    done = cli("submit", JOB, "--follow")
    assert done.status == 1
    assert "pod was removed" in done.err
    assert api.requests[-1][:2] == ("DELETE", DASK_JOBS + NAMED)


@pytest.mark.parametrize(
    ("end", "status"),
    [
        (pod("Succeeded"), 0),
        (pod("Failed", state={"terminated": {"exitCode": 137, "reason": "OOMKilled"}}), 1),
        (pod("Failed", state={"terminated": {"exitCode": 2}}), 2),
        (pod("Running", lastState={"terminated": {"exitCode": 2}}), 2),
    ],
)
def test_follow_prints_the_log_once_and_exits_with_the_jobs_status(cli, api, end, status):
    api.answers["GET", POD] = [(404, {}), pod("Pending"), pod("Running"), (503, "busy"), end]
    api.answers["GET", POD + "/log"] = [(200, "one\ntw"), (200, "one\ntwo\n")]
    done = cli("submit", JOB, "--follow")
    assert done.status == status
    assert done.out == "one\ntwo\n"
    assert api.requests[-1][:2] == ("DELETE", DASK_JOBS + "/graphon-kubernetes")


def test_a_pod_that_cannot_start_is_explained(cli, api):
    api.answers["GET", POD] = [pod("Pending", state={"waiting": {"reason": "ImagePullBackOff"}})]
    done = cli("submit", JOB, "--follow")
    assert done.status == 2
    assert "ImagePullBackOff" in done.err
    assert api.requests[-1][0] == "DELETE"


@pytest.mark.parametrize(
    ("code", "cure"),
    [(401, "Log in"), (403, "Ask for"), (404, "operator"), (409, "kubectl delete"), (422, "--dry-run")],
)
def test_a_refusal_gives_cause_and_cure_and_leaves_nothing(cli, api, code, cure):
    api.answers["POST", DASK_JOBS] = [(code, {"message": "the cause"})]
    done = cli("submit", JOB)
    assert done.status == 2
    assert "the cause" in done.err
    assert cure in done.err
    assert "hush" not in done.err
    assert [request[:2] for request in api.requests[-2:]] == [
        ("DELETE", DASK_CLUSTERS + NAMED),
        ("DELETE", POLICIES + NAMED),
    ]


def test_a_running_jobs_policy_is_left_alone(cli, api):
    api.answers["POST", POLICIES] = api.answers["POST", DASK_CLUSTERS] = [(409, {"message": "exists"})]
    assert cli("submit", JOB).status == 2
    assert [request[0] for request in api.requests] == ["GET", "POST", "POST"]


def test_no_api_no_configuration_and_no_extra(cli, monkeypatch):
    point_at(free_port(), monkeypatch)
    assert "does not answer" in cli("submit", JOB).err
    Path("kubeconfig").unlink()
    assert "Set KUBECONFIG" in cli("submit", JOB).err
    monkeypatch.setitem(sys.modules, "kubernetes", None)
    assert "graphon-dask[kubernetes]" in cli("submit", JOB).err
