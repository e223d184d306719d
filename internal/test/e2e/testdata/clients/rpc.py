"""Drives every JSON-RPC call of an Origin Storage server with jsonrpclib.

Usage: rpc.py URL, with FERRY_SERVE_USER and FERRY_SERVE_PASSWORD set.
"""

import base64
import hashlib
import hmac
import json
import os
import struct
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from xml.etree import ElementTree

import jsonrpclib

URL = sys.argv[1]
USER, PASSWORD = os.environ["FERRY_SERVE_USER"], os.environ["FERRY_SERVE_PASSWORD"]


def same(got, want):
    if got != want:
        raise AssertionError(f"got {got!r}, want {want!r}")


def until(check):
    deadline = time.monotonic() + 60
    while not check():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)


def post(route, body, headers):
    try:
        return urllib.request.urlopen(urllib.request.Request(URL + route, body, headers))
    except urllib.error.HTTPError as refusal:
        return refusal


def mac(key, text):
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), "sha256")).decode()


def sessions(api):
    same(api.ping(4), {"code": 0, "operation": 4})
    same(api.login(USER, "wrong"), [None, None])
    same(api.login("", PASSWORD), -40)
    token, user = api.login(USER, PASSWORD, True)
    same(user["path"], "/" + USER)
    same(api.noop(token), {"code": 0, "operation": "pong"})
    same(api.checkToken(token)["username"], USER)
    same([api.updateSession(token, 7200), api.updateSession(token)], [0, -1])
    same([api.logout(token), api.noop(token)], [0, {"code": -10001}])


def files(api, token):
    same([api.makeDir(token, "/a/b"), api.makeDir2(token, "/a/b"), api.makeDir(token, "/файлы")], [-3, 0, 0])
    names = {f"{n} +é.txt" for n in range(7)}
    for name in names:
        headers = {"X-Agile-Directory": "/a", "X-Agile-Basename": urllib.parse.quote_plus(name), "X-Agile-Encoding": "UTF8"}
        same(post("/post/raw", b"text", {"X-Agile-Authorization": token, **headers}).headers["X-Agile-Status"], "0")

    listed, cookie = [], ""
    while cookie is not None:
        page = api.listPath(token, "/a", 3, cookie, True)
        listed += [entry["name"] for entry in page["dirs"] + page["files"]]
        cookie = page["cookie"]
        if cookie:
            struct.unpack(">QQ", base64.b64decode(cookie))
    same(sorted(listed), sorted(names | {"b"}))
    page = api.listFile(token, "/a", 3, False)
    listed = page["list"]
    while page["cookie"] > 0:
        page = api.listFile(token=token, path="/a", pageSize=3, cookie=page["cookie"])
        listed += page["list"]
    same(sorted(entry["name"] for entry in listed), sorted(names))
    same(api.listDir(token, "/a")["list"], [{"name": "b", "type": 1}])

    same(api.rename(token, "/a/0 +é.txt", "/файлы/x"), 0)
    same([api.setMTime(token, "/файлы/x", 1450392160), api.setContentType(token, "/файлы/x", "image/png")], [0, 0])
    stat = api.stat(token, "/файлы/x", True)
    same([stat["mtime"], stat["mimetype"], stat["checksum"]], [1450392160, "image/png", hashlib.sha256(b"text").hexdigest()])
    source = f"http://{USER}" + urllib.parse.quote(api.checkToken(token)["path"][len(USER) + 1 :] + "/файлы/x")
    same(api.fetchFileHTTP(token, "/new/copy", source, 1), 0)
    until(lambda: api.stat(token, "/new/copy")["code"] == 0)
    same(urllib.request.urlopen(api.mediaVaultUrl(token, "/new/copy", 60)["download_url"]).read(), b"text")
    same([api.deleteDir(token, "/new"), api.deleteFile(token, "/new/copy"), api.deleteDir(token, "/new")], [-7, 0, 0])


def multipart(api, token):
    kept, dropped = (api.createMultipart(token, name, "video/mp4")["mpid"] for name in ("/kept", "/dropped"))
    for number, data in (("2", b"two"), ("1", b"one")):
        post("/multipart/piece", data, {"X-Agile-Authorization": token, "X-Agile-Multipart": kept, "X-Agile-Part": number})
    same([piece["number"] for piece in api.listMultipartPiece(token, kept)["pieces"]], [2, 1])
    same([api.abortMultipart(token, dropped), api.restartMultipart(token, kept)], [0, -22])
    same(api.completeMultipart(token, kept), {"code": 0, "numpieces": 2})
    states = api.getMultipartStatusMap(token)["map"]
    until(lambda: states[str(api.getMultipartStatus(token, kept)["state"])] == "SUCCESS")
    same(api.stat(token, "/kept", True)["checksum"], hashlib.sha256(b"onetwo").hexdigest())

    listed, page = [], api.listMultipart(token, 0, 1)
    while page["cookie"] != 0:
        listed += [states[str(upload["state"])] for upload in page["multipart"]]
        page = api.listMultipart(token, page["cookie"], 1)
    same(listed, ["SUCCESS", "ABORT"])


def batch(api, token):
    calls = jsonrpclib.MultiCall(api)
    calls.makeDir(token, "/batch")
    calls.makeDir(token, "/1/2/3")
    calls.ping("hello")
    same(list(calls()), [0, -3, {"code": 0, "operation": "hello"}])


def signed(api, token):
    pair = api.initKeyPair(token)
    for name, quote in (("as is", str), ("url encoded", urllib.parse.quote_plus)):
        terms = {"access_key": pair["access_key"], "basename": name, "directory": "/batch", "expiry": str(int(time.time()) + 600)}
        payload = "/post/raw?" + "&".join(f"{key}={quote(value)}" for key, value in terms.items())
        signature = f"{payload}&signature={mac(pair['secret_key'], payload)}"
        headers = {"X-Agile-Basename": name, "X-Agile-Directory": "/batch", "X-Agile-Signature": signature}
        same([post("/post/raw", b"signed", headers).status for _ in range(2)], [200, 403])
        same(api.stat(token, "/batch/" + name)["size"], 6)


def agent(api):
    def proof():
        nonce = os.urandom(16).hex()
        signature = mac(PASSWORD, f"{USER}:{urllib.parse.urlsplit(URL).netloc}:{nonce}")
        return {"userName": USER, "nonce": nonce, "signature": signature}

    login = json.dumps({**proof(), "seconds": 60}).encode()
    jwt = json.load(post("/Agent/Account/Login", login, {"Content-Type": "application/json"}))["jwt"]
    same(post("/Agent/Account/Login", login, {}).status, 403)
    jwt = json.load(post("/Agent/Account/Refresh", b'{"seconds": 60}', {"Authorization": "Bearer " + jwt}))["jwt"]
    same(api.noop(jwt)["code"], 0)
    post("/Agent/Account/Logout", b"{}", {"Authorization": "Bearer " + jwt})
    same(api.noop(jwt)["code"], -10001)

    space = "{https://waher.se/Schema/BrokerAgent.xsd}"
    login = ElementTree.tostring(ElementTree.Element(space + "Login", proof(), seconds="60"))
    reply = ElementTree.parse(post("/Agent/Account/Login", login, {"Content-Type": "text/xml"})).getroot()
    same([reply.tag, api.noop(reply.get("jwt"))["code"]], [space + "LoggedIn", 0])


for route in ("/jsonrpc", "/jsonrpc2"):
    for version in (1.0, 2.0):
        api = jsonrpclib.Server(URL + route, version=version)
        sessions(api)
        subdir = f"{route}-{version}"
        same(api.makeDir(api.login(USER, PASSWORD)[0], subdir), 0)
        token = api.authenticate(USER, PASSWORD, 600, subdir)["token"]
        files(api, token)
        multipart(api, token)

token = api.login(USER, PASSWORD)[0]
batch(api, token)
signed(api, token)
agent(api)
print("ok")
