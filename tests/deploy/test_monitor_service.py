"""The monitor's unit and its nginx configuration, as shipped."""

import contextlib
import http.client
import ssl
import subprocess
import sys
from urllib.parse import urlencode, urlsplit

import pytest

from monitor.store.database import Database
from tests.rigs.certificates import Authority
from tests.rigs.commands import wait_until
from tests.rigs.data import ROOT
from tests.rigs.monitor import PASSWORD, add_user
from tests.rigs.office import Office
from tests.rigs.programs import free_port, is_listening, program

pytestmark = pytest.mark.extended


def test_systemd_accepts_every_line(tmp_path):
    unit = tmp_path / "wearline-monitor.service"
    shipped = (ROOT / "deploy/system/wearline-monitor.service").read_text()
    unit.write_text(shipped.replace("/opt/wearline-monitor/bin/wearline", sys.executable))  # it must exist
    done = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (done.returncode, "wearline" in done.stdout + done.stderr) == (0, False), done.stderr


@contextlib.contextmanager
def nginx(folder, replacements):
    site = (ROOT / "deploy/monitor/nginx.conf").read_text()
    for shipped, own in replacements.items():
        site = site.replace(shipped, str(own))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    main = f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ {scratch} access_log off;\n{site} }}"
    (folder / "nginx.conf").write_text(main)
    with subprocess.Popen([program("nginx"), "-c", folder / "nginx.conf", "-e", "stderr"]) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_it_is_served_over_tls_and_never_open_to_the_outside(tmp_path):
    def ask(method, path, body=None, **headers):
        context = ssl.create_default_context(cafile=authority.file)
        with contextlib.closing(http.client.HTTPSConnection("127.0.0.1", port, context=context)) as connection:
            connection.request(method, path, body, headers)
            return connection.getresponse()

    authority = Authority(tmp_path)
    certificate, key = authority.issue("127.0.0.1")
    port = free_port()
    with Office(tmp_path / "office").running("none", "--url", f"https://wearline.example:{port}") as office:
        own = {"listen 443": f"listen 127.0.0.1:{port}", "127.0.0.1:8080": urlsplit(office.url).netloc}
        own |= {"/etc/wearline/tls/fullchain.pem": certificate, "/etc/wearline/tls/privkey.pem": key}
        with nginx(tmp_path, own) as proxy:
            wait_until(lambda: is_listening(port) or proxy.poll() is not None)
            assert ask("GET", "/", Host="localhost").status == 403
            add_user(Database(str(office.database)), "boss", "admin")
            form = {"Content-Type": "application/x-www-form-urlencoded", "Origin": f"https://wearline.example:{port}"}
            answer = ask("POST", "/sign-in?next=/plan", urlencode({"name": "boss", "password": PASSWORD}), **form)
            cookie = answer.headers["Set-Cookie"]
            assert (answer.status, answer.headers["Location"], "Secure" in cookie) == (303, "/plan", True)
            assert ask("GET", "/plan", Cookie=cookie.partition(";")[0]).status == 200
