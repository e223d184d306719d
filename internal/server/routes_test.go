package server_test

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"regexp"
	"strings"
	"testing"

	"ferry/internal/server"
)

type routeCase struct {
	status, code int
	headers      string // separated by "|"
}

// table sends each case with alice's token, unless the case has its own.
func (s *site) table(request, body string, cases []routeCase) {
	s.Helper()
	for _, c := range cases {
		s.wantHTTP(request, body, c.status, c.code, strings.Split("Authorization: $T|"+c.headers, "|")...)
	}
}

func TestAccountLogin(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("é +/file", "")
		got := s.wantHTTP("POST /account/login", "", 200, 0, "Username: alice", "Password: pw", "Expiry: 600", "Encoding: UTF8", "Subdir: %C3%A9+%2B")
		s.wantHeaders(got, "Path: /alice/%C3%A9%20%2B", "!Access-Control-Allow-Origin: *", "!Content-Length: 0")
		s.set("SUB", got.Header.Get("X-Agile-Token"))
		s.script(`stat ["$SUB", "/file"] => {"code": 0}`)
		s.table("GET /account/login", "", []routeCase{
			{400, -34, "Username: alice|Password: pw|Expiry: soon"},
			{400, -47, "Username: alice|Password: pw|Subdir: /nothing"},
			{400, -10001, "Username: alice|Password: wrong"},
			{400, -10001, "Username: alice"},
		})
	})
}

func TestEveryRouteChecksTheTokenAndTheRightToWrite(t *testing.T) {
	s := start(t)
	for route := range strings.FieldsSeq("/post/directory /post/file /post/raw /multipart/create /multipart/piece /multipart/complete") {
		s.table("POST "+route, "x", []routeCase{{401, -10001, "Authorization: "}, {403, -10001, "Authorization: wrong"}, {403, -6, "Authorization: $READER"}})
	}
}

func TestPostDirectory(t *testing.T) {
	everywhere(t, func(s *site) {
		s.write("file", "")
		got := s.wantHTTP("GET /post/directory", "", 200, 0, "Authorization: $T", "Directory: /a/b")
		s.wantJSON("success", got.text, `{"message": "success", "code": 0}`)
		got = s.wantHTTP("POST /post/directory", "", 400, -3, "Authorization: $T", "Directory: /x/y", "Recursive: no")
		s.wantJSON("failure", got.text, `{"message": "*", "code": -3}`)
		s.table("POST /post/directory", "", []routeCase{
			{200, 0, "Directory: /a/b|Recursive: 0"},
			{400, -2, "Directory: /file"},
			{400, -8, "Directory: /$LONG"},
			{400, -39, "Directory: /c|Recursive: maybe"},
		})
	})
}

func TestPostRaw(t *testing.T) {
	everywhere(t, func(s *site) {
		got := s.wantHTTP("POST /post/raw", "hello", 200, 0, "Authorization: $T", "Encoding: UTF8", "Directory: /new+dir", "Basename: wait....%2B%0A",
			"Recursive: yes", "MTime: 1450392160", "Checksum: "+strings.ToUpper(sum("hello")), "Expose-Egress: POLICY")
		s.wantHeaders(got, "Path: /alice/new%20dir/wait....%2B%0A", "Size: 5", "Checksum: "+sum("hello"))
		s.script(`stat ["$T", "/new dir/wait....+\n"] => {"size": 5, "mtime": 1450392160}`)

		chunked := s.send("POST /post/raw", io.MultiReader(strings.NewReader("chunked")), "Authorization: $T")
		name := chunked.Header.Get("X-Agile-Path")
		if !regexp.MustCompile(`^/alice/post-[0-9a-f]{32}$`).MatchString(name) {
			s.Errorf("the made-up name is %q", name)
		}
		s.wantFile(strings.TrimPrefix(name, "/alice"), "chunked")

		s.write("old", "precious")
		s.table("POST /post/raw", "new", []routeCase{
			{200, 0, "Basename: a+b%20c"},
			{400, -2, "Basename: old|!If-None-Match: *"},
			{400, -2, "Basename: bob"},
			{400, -3, "Directory: /nothing"},
			{400, -8, "Basename: $LONG"},
			{400, -8, "Basename: .."},
			{400, -8, "Basename: %FF|Encoding: UTF8"},
			{400, -21, "Expose-Egress: SOON"},
			{400, -25, "!Content-Type: multipart/form-data; boundary=x"},
			{400, -26, "Basename: old|Checksum: " + sum("other")},
			{400, -27, "MTime: soon"},
			{400, -33, "Content-Type: made/up"},
			{200, 0, "!X-Content-Type: auto"},
			{400, -39, "Recursive: maybe"},
			{400, -48, "Content-Detect: guess"},
			{400, -51, "Encoding: EBCDIC"},
			{400, -51, "Encoding: UTF8|Basename: 100%"},
		})
		s.wantFile("a+b%20c", "new")
		s.wantFile("old", "precious")
	})
}

func TestContentTypeDetection(t *testing.T) {
	everywhere(t, func(s *site) {
		for headers, want := range map[string]string{
			"Basename: a.TXT":                         "text/plain",
			"Basename: b":                             "image/gif",
			"Basename: c|Content-Detect: name":        "application/octet-stream",
			"Basename: d.txt|Content-Detect: content": "image/gif",
			"Basename: e.txt|Content-Type: video/mp4|Content-Detect: name": "video/mp4",
			"Basename: f.txt|Content-Type: application/octet-stream":       "text/plain",
			"Basename: g.txt|Content-Type: content":                        "image/gif",
		} {
			got := s.wantHTTP("POST /post/raw", "GIF89a", 200, 0, strings.Split("Authorization: $T|"+headers, "|")...)
			s.wantHeaders(s.send("HEAD "+got.Header.Get("X-Agile-Path"), nil, "Authorization: $T"), "!Content-Type: "+want)
		}
	})
}

// form takes "name=value" fields. The value of an uploadFile is its content.
func form(fields ...string) (body, contentType string) {
	var buffer bytes.Buffer
	writer := multipart.NewWriter(&buffer)
	for _, field := range fields {
		name, value, _ := strings.Cut(field, "=")
		header := textproto.MIMEHeader{"Content-Disposition": {fmt.Sprintf("form-data; name=%q", name)}}
		if name == "uploadFile" {
			header["Content-Disposition"][0] += `; filename="given.txt"`
			header.Set("Content-Type", "image/png")
		}
		part, _ := writer.CreatePart(header)
		_, _ = io.WriteString(part, value)
	}
	_ = writer.Close()
	return buffer.String(), "!Content-Type: " + writer.FormDataContentType()
}

func TestPostFile(t *testing.T) {
	everywhere(t, func(s *site) {
		for _, c := range []struct {
			status, code         int
			fields, header, want string
		}{
			{200, 0, "uploadFile=hello", "", "Path: /alice/given.txt"},
			{200, 0, "uploadFile=hello|directory=/test|basename=/1983/img.jpg|recursive=true|mtime=98", "Content-Type: video/mp4", "Path: /alice/test/img.jpg"},
			{302, 0, "uploadFile=x|return_url=https://app.example/done?a=1", "", "!Location: https://app.example/done?a=1"},
			{302, 0, "uploadFile=x|return_url=/done", "", "!Location: $URL/done"},
			{302, 0, "uploadFile=x|return_referer=1", "!Referer: http://app.example/form", "!Location: http://app.example/form"},
			{302, 0, `uploadFile=x|return_url=/\other.example`, "", "!Location: $URL/%5Cother.example"},
			{400, -7, "uploadFile=x|return_url=//other.example", "", ""},
			{400, -7, "uploadFile=x|return_url=https://app.example@other.example", "", ""},
			{400, -7, "uploadFile=x|return_url=https://app.example:444", "", ""},
			{400, -7, "uploadFile=x|return_url=javascript://app.example/%0Aalert(1)", "", ""},
			{400, -7, "uploadFile=x|return_referer=1", "!Referer: http://other.example/", ""},
			{400, -3, "uploadFile=x|directory=/nothing|recursive=true", "Recursive: false", ""},
			{400, -8, "uploadFile=x|directory=/" + strings.Repeat("x", 256), "", ""},
			{400, -21, "uploadFile=x|expose_egress=SOON", "", ""},
			{400, -23, "uploadFile=", "", ""},
			{400, -24, "basename=x", "", ""},
			{400, -25, "uploadFile=x|uploadFile=y", "", ""},
			{400, -26, "uploadFile=x", "Checksum: " + sum("y"), ""},
			{400, -27, "uploadFile=x|mtime=soon", "", ""},
			{400, -33, "uploadFile=x", "!X-Content-Type: made/up", ""},
			{400, -48, "uploadFile=x", "!X-Content-Detect: guess", ""},
			{413, -24, "uploadFile=x|basename=" + strings.Repeat("x", 20_000), "", ""},
		} {
			body, contentType := form(strings.Split(c.fields, "|")...)
			got := s.wantHTTP("POST /post/file?token=$T", body, c.status, c.code, contentType, c.header)
			s.wantHeaders(got, c.want)
		}
		s.script(`stat ["$T", "/test/img.jpg", true] => {"size": 5, "mtime": 98, "mimetype": "image/png"}`)

		body, contentType := form("basename=cut", "uploadFile=a file that is cut short")
		body, _, _ = strings.Cut(body, "short")
		s.wantHTTP("POST /post/file?token=$T", body, 400, -24, contentType)
		s.wantMissing("cut")
	}, func(o *server.Options) { o.RedirectHosts = []string{"app.example"} })
}

func TestMultipartRoutes(t *testing.T) {
	everywhere(t, func(s *site) {
		got := s.wantHTTP("GET /multipart/create", "", 200, 0, "Authorization: $T", "Basename: a%20b.txt", "Encoding: UTF8")
		s.wantHeaders(got, "Meta: content_type=None mtime=0", "Path: /alice/a%20b.txt")
		s.set("ID", got.Header.Get("X-Agile-Multipart"))
		s.set("GONE", s.field(`createMultipart ["$T", "/gone"]`, "mpid"))
		s.script(`abortMultipart ["$T", "$GONE"] => 0`)
		s.table("POST /multipart/create", "", []routeCase{
			{400, -16, "Basename: $LONG"}, {400, -20, "MTime: soon"}, {400, -21, "Content-Type: made/up"},
			{400, -23, "Directory: /nothing"}, {400, -51, "Encoding: EBCDIC"},
		})
		s.table("POST /multipart/complete", "", []routeCase{{400, -2, "Multipart: wrong"}, {400, -4, "Multipart: $ID"}, {400, -17, "Multipart: $GONE"}})
		s.table("POST /multipart/piece", "two", []routeCase{
			{400, -2, "Multipart: wrong|Part: 1"},
			{400, -2, "Multipart: $ID|Part: 1|Authorization: $BOB"},
			{400, -3, "Multipart: $ID|Part: 0"},
			{400, -3, "Multipart: $ID"},
			{400, -6, "Multipart: $ID|Part: 1|Checksum: " + sum("one")},
			{400, -10, "Multipart: $ID|Part: 1001"},
			{400, -17, "Multipart: $GONE|Part: 1"},
			{400, -24, "Multipart: $ID|Part: 1|!Content-Type: multipart/form-data; boundary=x"},
			{200, 0, "Multipart: $ID|Part: 2"},
		})
		s.wantHTTP("POST /multipart/complete", "", 400, -5, "Authorization: $T", "Multipart: $ID")
		got = s.wantHTTP("POST /multipart/piece", "one", 200, 0, "Authorization: $T", "Multipart: $ID", "Part: 1")
		s.wantHeaders(got, "Size: 3", "Checksum: "+sum("one"))
		s.wantHeaders(s.wantHTTP("GET /multipart/complete", "", 200, 0, "Authorization: $T", "Multipart: $ID"), "Parts: 2", "Multipart: $ID")
		s.wantHTTP("POST /multipart/complete", "", 400, -8, "Authorization: $T", "Multipart: $ID")
		s.wantHTTP("POST /multipart/piece", "late", 400, -8, "Authorization: $T", "Multipart: $ID", "Part: 1")
		s.await(`stat ["$T", "/a b.txt", true]`, `{"checksum": "`+sum("onetwo")+`"}`)
	})
}

func TestDownloads(t *testing.T) {
	everywhere(t, func(s *site) {
		page := "<script>alert(1)</script>" + strings.Repeat(" ", 100_000)
		s.write("page.html", page)
		s.write("secret", "")
		link := s.field(`mediaVaultUrl ["$T", "/page.html"]`, "download_url")

		s.wantHeaders(s.send("HEAD "+link, nil), "Checksum: "+sum(page), fmt.Sprint("!Content-Length: ", len(page)), "!Accept-Ranges: bytes",
			"!Content-Disposition: attachment; filename=page.html")
		if got := s.send("GET "+link, nil, "!Range: bytes=1-6"); got.StatusCode != http.StatusPartialContent || got.text != "script" {
			s.Errorf("a range gave %d %q", got.StatusCode, got.text)
		}
		preview := s.send("GET "+s.field(`mediaVaultUrl ["$T", "/page.html"]`, "preview_url"), nil)
		s.wantHeaders(preview, "!X-Content-Type-Options: nosniff", "!Content-Disposition: inline; filename=page.html")
		if policy := preview.Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "sandbox;") || preview.text != page {
			s.Errorf("the preview has %d bytes and the policy %q", len(preview.text), policy)
		}
		for address, want := range map[string]int{
			"/alice/page.html?token=$T":                               200,
			"/page.html?token=$READER":                                200,
			"/alice/page.html":                                        401,
			"/alice/page.html?token=wrong":                            403,
			"/alice/page.html?token=$BOB":                             404,
			"/alice/?token=$T":                                        404,
			strings.Replace(link, "page.html", "secret", 1):           403,
			strings.Replace(link, "expires=", "expires=9", 1):         403,
			strings.Replace(link, "user=alice", "user=reader", 1):     403,
			strings.Replace(link, "user=", "subdir=%2Fbob&user=", 1):  403,
			s.field(`mediaVaultUrl ["$T", "/later"]`, "download_url"): 404,
		} {
			if got := s.send("GET "+address, nil); got.StatusCode != want {
				s.Errorf("%s gave %d, want %d", address, got.StatusCode, want)
			}
		}
	})
}

func TestCORS(t *testing.T) {
	s := start(t)
	const asked = "x-agile-authorization,x-agile-basename"
	got := s.send("OPTIONS /post/raw", nil, "!Origin: https://app.example", "!Access-Control-Request-Headers: "+asked)
	s.wantHeaders(got, "!Access-Control-Allow-Origin: *", "!Access-Control-Allow-Headers: "+asked, "!Access-Control-Allow-Credentials: ")
	if exposed := got.Header.Get("Access-Control-Expose-Headers"); got.StatusCode != http.StatusNoContent || !strings.Contains(exposed, "X-Agile-Status") {
		t.Errorf("the preflight gave %d and exposes %q", got.StatusCode, exposed)
	}
}
