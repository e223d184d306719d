"""objects.py swift|s3 dump|load CONTAINER

Prints a container's objects as JSON, or makes them again from standard input,
with other people's clients. Content is kept as runs of one character.
"""
import json
import os
import re
import sys

back_end, verb, container = sys.argv[1:]
env = os.environ


def to_runs(content):
    return [[run[0][0], len(run[0])] for run in re.finditer("a+|b+|c+|.", content.decode())]


def from_runs(runs):
    return "".join(character * count for character, count in runs).encode()


class Swift:
    def __init__(self):
        import swiftclient
        self.api = swiftclient.Connection(env["TEST_V1_URL"], env["TEST_V1_USER"], env["TEST_V1_KEY"])

    def dump(self):
        for name in (container + "_segments", container):
            for key in (item["name"] for item in self.api.get_container(name)[1]):
                headers, content = self.api.get_object(name, key, query_string="multipart-manifest=get&format=raw")
                kept = {k: v for k, v in self.api.head_object(name, key).items() if k.startswith("x-object-meta-") or k == "content-type"}
                body = {"manifest": json.loads(content)} if "x-static-large-object" in headers else {"runs": to_runs(content)}
                yield {"container": name, "key": key, "headers": kept, **body}

    def load(self, objects):
        for item in objects:
            self.api.put_container(item["container"])
            large = "manifest" in item
            self.api.put_object(item["container"], item["key"], json.dumps(item["manifest"]) if large else from_runs(item["runs"]),
                                headers=item["headers"], query_string="multipart-manifest=put" if large else None)


class S3:
    def __init__(self):
        import boto3
        self.api = boto3.client("s3", endpoint_url=env["TEST_S3_URL"], region_name="us-east-1",
                                aws_access_key_id=env["TEST_S3_KEY_ID"], aws_secret_access_key=env["TEST_S3_SECRET"])

    def dump(self):
        for key in (item["Key"] for item in self.api.list_objects_v2(Bucket=container)["Contents"]):
            got = self.api.get_object(Bucket=container, Key=key)
            yield {"key": key, "etag": got["ETag"], "type": got["ContentType"], "metadata": got["Metadata"], "runs": to_runs(got["Body"].read())}

    def load(self, objects):
        for item in objects:
            where = {"Bucket": container, "Key": item["key"]}
            details = {"ContentType": item["type"], "Metadata": item["metadata"]}
            if "-" in item["etag"]:  # each run was a part
                where["UploadId"] = self.api.create_multipart_upload(**where, **details)["UploadId"]
                parts = [{"PartNumber": number, "ETag": self.api.upload_part(**where, PartNumber=number, Body=from_runs([run]))["ETag"]}
                         for number, run in enumerate(item["runs"], 1)]
                made = self.api.complete_multipart_upload(**where, MultipartUpload={"Parts": parts})
            else:
                made = self.api.put_object(**where, **details, Body=from_runs(item["runs"]))
            assert made["ETag"] == item["etag"], f"{item['key']} was not made as it had been"


store = {"swift": Swift, "s3": S3}[back_end]()
if verb == "dump":
    for found in store.dump():
        print(json.dumps(found, sort_keys=True).replace(container, "CONTAINER"))
else:
    store.load(json.loads(line.replace("CONTAINER", container)) for line in sys.stdin)
