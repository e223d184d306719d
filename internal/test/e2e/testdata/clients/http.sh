#!/bin/sh
# Drives the HTTP interface of an Origin Storage server with curl.
# Usage: http.sh URL, in an empty folder, with FERRY_SERVE_USER and FERRY_SERVE_PASSWORD set.
set -eu
url=$1

header() { tr -d '\r' <headers | sed -n "s/^$1: //p"; }
same() { [ "$1" = "$2" ] || { echo "got '$1', want '$2'" >&2; cat headers >&2; exit 1; }; }

# call STATUS ROUTE CURL-ARGUMENT... checks the reply's X-Agile-Status.
call() {
	status=$1 route=$2
	shift 2
	curl -sS -D headers -o body -H "X-Agile-Authorization: ${token-}" "$@" "$url$route"
	same "$(header X-Agile-Status)" "$status"
}

call -10001 /account/login -H "X-Agile-Username: $FERRY_SERVE_USER" -H "X-Agile-Password: wrong"
call -10001 /post/directory -H "X-Agile-Directory: /a"
call 0 /account/login -H "X-Agile-Username: $FERRY_SERVE_USER" -H "X-Agile-Password: $FERRY_SERVE_PASSWORD"
token=$(header X-Agile-Token)

call 0 /post/directory -H "Content-Length: 0" -H "Content-Type: text/json" -H "X-Agile-Directory: /a/b"
same "$(cat body)" '{"message": "success", "code": 0}'

# This is large enough for curl to wait for "100 Continue".
head -c 3000000 /dev/urandom >data
call 0 /post/raw --data-binary @data -H "X-Agile-Directory: /a" -H "X-Agile-Basename: raw%20%2B" -H "X-Agile-Encoding: UTF8"
same "$(header X-Agile-Path) $(header X-Agile-Size)" "/$FERRY_SERVE_USER/a/raw%20%2B 3000000"
sum=$(header X-Agile-Checksum)
call -3 /post/raw --data-binary @data -H "X-Agile-Directory: /nothing"
call -3 /post/raw --data-binary @data -H "X-Agile-Directory: /nothing" -H "Expect:"
call -26 /post/raw --data-binary other -H "X-Agile-Checksum: $sum"
call 0 /post/raw --data-binary @data -H "Transfer-Encoding: chunked" -H "X-Agile-Basename: chunked" -H "X-Agile-Checksum: $sum"

call 0 /post/file -F uploadFile=@data -F "basename=by form" -F directory=/a/b
same "$(header X-Agile-Checksum)" "$sum"
call -25 /post/file -F uploadFile=@data -F uploadFile=@data

call 0 /multipart/create -H "X-Agile-Basename: joined" -H "X-Agile-Directory: /a"
upload="X-Agile-Multipart: $(header X-Agile-Multipart)"
split -b 2000000 data piece-
call 0 /multipart/piece -H "$upload" -H "X-Agile-Part: 2" --data-binary @piece-ab
call -5 /multipart/complete -H "$upload"
call 0 /multipart/piece -H "$upload" -H "X-Agile-Part: 1" --data-binary @piece-aa
call 0 /multipart/complete -H "$upload"
same "$(header X-Agile-Parts)" 2
curl -sSf -I -o headers --retry 30 --retry-delay 1 --retry-all-errors -H "X-Agile-Authorization: $token" "$url/$FERRY_SERVE_USER/a/joined"
same "$(header X-Agile-Checksum)" "$sum"

# Scripts pick the link out with sed, so it must come without JSON escapes.
link=$(curl -sS -d '{"jsonrpc": "2.0", "method": "mediaVaultUrl", "params": ["'"$token"'", "/a/joined", 300], "id": 1}' "$url/jsonrpc" |
	sed 's/.*"download_url": *"\([^"]*\)".*/\1/')
curl -sSf -r 0-999999 -o back "$link"
curl -sSf -C - -o back "$link"
cmp data back
echo ok
