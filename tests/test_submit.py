"""`submit` against a mock of the Kubernetes API on loopback."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from kubernetes.config import kube_config
from samples import free_port

from graphon_dask.launch import submit

JOB = Path(__file__).parents[1] / "jobs" / "kubernetes.toml"
DASK_JOBS = "/apis/kubernetes.dask.org/v1/namespaces/graphon/daskjobs"
POLICIES = "/apis/networking.k8s.io/v1/namespaces/graphon/networkpolicies"
POD = "/api/v1/namespaces/graphon/pods/graphon-kubernetes-runner"


class Api(BaseHTTPRequestHandler):
    """Gives each request its scripted answers in turn, the last for ever; by default it echoes the body."""

    def answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length") or 0)) or "{}")
        request = self.command, self.path.partition("?")[0]
        self.server.requests.append((*request, body))
        script = self.server.answers.get(request, [(200, {"metadata": {"uid": "u1"}})])
        status, content = script.pop(0) if len(script) > 1 else script[0]
        self.send_response(status)
        self.end_headers()
        self.wfile.write((content if isinstance(content, str) else json.dumps(content)).encode())

    do_GET = do_POST = do_PUT = do_DELETE = answer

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


def test_the_policy_goes_first_and_is_owned_by_the_job(cli, api):
    assert cli("submit", JOB, "--json").json == {"name": "graphon-kubernetes", "namespace": "graphon"}
    policy, job, owned = api.requests
    assert [policy[:2], job[:2]] == [("POST", POLICIES), ("POST", DASK_JOBS)]
    assert [policy[2], job[2]] == cli("submit", JOB, "--dry-run", "--json").json["items"]
    assert owned[2]["metadata"]["ownerReferences"][0]["uid"] == "u1"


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
    assert (done.status, done.out) == (status, "one\ntwo\n")
    assert api.requests[-1][:2] == ("DELETE", DASK_JOBS + "/graphon-kubernetes")


def test_a_pod_that_cannot_start_is_explained(cli, api):
    api.answers["GET", POD] = [pod("Pending", state={"waiting": {"reason": "ImagePullBackOff"}})]
    done = cli("submit", JOB, "--follow")
    assert (done.status, "ImagePullBackOff" in done.err, api.requests[-1][0]) == (2, True, "DELETE")


@pytest.mark.parametrize(
    ("code", "cure"),
    [(401, "Log in"), (403, "Ask for"), (404, "operator"), (409, "kubectl delete"), (422, "--dry-run")],
)
def test_a_refusal_gives_cause_and_cure_and_leaves_nothing(cli, api, code, cure):
    api.answers["POST", DASK_JOBS] = [(code, {"message": "the cause"})]
    done = cli("submit", JOB)
    assert (done.status, "the cause" in done.err, cure in done.err, "hush" in done.err) == (2, True, True, False)
    assert api.requests[-1][:2] == ("DELETE", POLICIES + "/graphon-kubernetes")


def test_a_running_jobs_policy_is_left_alone(cli, api):
    api.answers["POST", POLICIES] = api.answers["POST", DASK_JOBS] = [(409, {"message": "exists"})]
    assert cli("submit", JOB).status == 2
    assert [request[0] for request in api.requests] == ["POST", "POST"]


def test_no_api_no_configuration_and_no_extra(cli, monkeypatch):
    point_at(free_port(), monkeypatch)
    assert "does not answer" in cli("submit", JOB).err
    Path("kubeconfig").unlink()
    assert "Set KUBECONFIG" in cli("submit", JOB).err
    monkeypatch.setitem(sys.modules, "kubernetes", None)
    assert "graphon-dask[kubernetes]" in cli("submit", JOB).err
