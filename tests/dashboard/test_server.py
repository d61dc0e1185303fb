import socket
import subprocess
import time
import urllib.request

import pytest

from tests.product.helpers import command


@pytest.mark.slow
def test_a_users_streamlit_settings_cannot_switch_the_protections_off(tmp_path):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit" / "config.toml").write_text(
        "[server]\nheadless = true\nenableCORS = false\nenableXsrfProtection = false\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    words = command("dashboard", "--port", port)
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.DEVNULL) as server:
        try:
            headers = None
            while headers is None:
                assert server.poll() is None
                try:
                    with direct.open(f"http://127.0.0.1:{port}/_stcore/health") as answer:
                        headers = answer.headers
                except OSError:
                    time.sleep(0.1)
        finally:
            server.terminate()
    assert headers["Access-Control-Allow-Origin"] != "*"
    assert "_streamlit_xsrf" in headers.get("Set-Cookie", "")
