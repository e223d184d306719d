package origin_test

import (
	"bytes"
	"maps"
	"net/http"
	"path"
	"slices"
	"strconv"
	"time"
)

// The cookies of the multipart lists do not fit a float64.
const cookieBase = 1<<63 + 1

type liberalUpload struct {
	id, path string
	state    int
	ahead    []int // the states that further polls will find
	arrivals []object
	pieces   map[int][]byte
}

func (l *liberal) upload(id string) *liberalUpload {
	if i := slices.IndexFunc(l.uploads, func(u *liberalUpload) bool { return u.id == id }); i >= 0 {
		return l.uploads[i]
	}
	return nil
}

func (l *liberal) multipartPost(reply http.Header, r *http.Request, body []byte) int {
	switch u := l.upload(r.Header.Get("X-Agile-Multipart")); {
	case r.URL.Path == "/multipart/create":
		file, _, _ := l.target(r)
		if l.nodes[path.Dir(file)] == nil {
			return -23
		}
		id := checksum([]byte(strconv.Itoa(len(l.uploads))))[:32]
		l.uploads = append(l.uploads, &liberalUpload{id: id, path: file, state: 1, pieces: map[int][]byte{}})
		reply.Set("X-Agile-Multipart", id)
		return 0
	case u == nil:
		return -2
	case r.URL.Path == "/multipart/complete":
		return l.complete(u)
	case u.state > 2:
		return -8
	default:
		number, _ := strconv.Atoi(r.Header.Get("X-Agile-Part"))
		u.state, u.pieces[number] = 2, body
		u.arrivals = append(u.arrivals, object{"number": number, "size": len(body), "state": 1, "error": 0})
		return 0
	}
}

func (l *liberal) complete(u *liberalUpload) int {
	switch numbers := slices.Sorted(maps.Keys(u.pieces)); {
	case u.state == 10:
		return -17
	case u.state > 2:
		return -8
	case len(numbers) == 0:
		return -4
	case numbers[len(numbers)-1] != len(numbers):
		return -5
	}
	// SUCCESS is never seen.
	if u.state, u.ahead = 3, []int{4, 5, 7, 8}; l.failJoins > 0 {
		u.ahead = []int{5, 12}
		l.failJoins--
	}
	return 0
}

// poll moves a join on. Its file shows late, and without the time that was asked for.
func (l *liberal) poll(u *liberalUpload) {
	if len(u.ahead) == 0 {
		return
	}
	if u.state, u.ahead = u.ahead[0], u.ahead[1:]; u.state != 7 {
		return
	}
	var data []byte
	for number := range len(u.pieces) {
		data = append(data, u.pieces[number+1]...)
	}
	if l.spoilJoin {
		data = bytes.Repeat([]byte("?"), len(data))
	}
	l.later = append(l.later, func() { l.nodes[u.path] = &node{data: data, mtime: time.Now().Unix()} })
}

func (l *liberal) multipartCall(c liberalCall) any {
	code := func(n int) any {
		if l.style {
			return object{"code": n}
		}
		return n
	}
	switch u := l.upload(c.Params.MPID); {
	case c.Method == "getMultipartStatusMap":
		return object{"code": 0, "map": object{"1": "NEW", "2": "READY"}}
	case c.Method == "listMultipart":
		var all []object
		for _, u := range l.uploads {
			all = append(all, object{"mpid": u.id, "path": liberalAccount + u.path, "state": u.state, "error": 0, "mtime": 1})
		}
		return onePerPage("multipart", all, c)
	case u == nil:
		return object{"code": -2}
	case c.Method == "getMultipartStatus":
		l.poll(u)
		return object{"code": 0, "path": liberalAccount[1:] + u.path, "state": u.state, "numpieces": len(u.arrivals), "created": 1e9}
	case c.Method == "listMultipartPiece":
		return onePerPage("pieces", u.arrivals, c)
	case c.Method == "completeMultipart":
		return object{"code": l.complete(u)}
	case c.Method == "restartMultipart" && u.state == 12:
		u.state = 2
		return code(l.complete(u))
	case c.Method == "restartMultipart":
		return code(-22)
	case u.state == 10:
		return code(-17)
	case u.state > 2:
		return code(-18)
	default:
		u.state = 10
		return code(0)
	}
}

func onePerPage(name string, all []object, c liberalCall) object {
	cookie, _ := strconv.ParseUint(string(c.Params.Cookie), 10, 64)
	if cookie = max(cookie, cookieBase); cookie-cookieBase >= uint64(len(all)) {
		return object{"code": 0, name: []object{}, "cookie": 0}
	}
	return object{"code": 0, name: all[cookie-cookieBase:][:1], "cookie": cookie + 1}
}
