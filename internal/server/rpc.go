package server

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"unicode/utf8"

	"ferry/internal/originwire"
	"ferry/internal/server/auth"
	"ferry/internal/server/uploads"
	"ferry/internal/server/volume"
)

const (
	maxRPCBytes = 1 << 20
	maxNesting  = 32
)

// method describes one JSON-RPC call.
type method struct {
	// params are the names in order, with "?" after the optional ones.
	// If the first is "token", the caller must be logged in.
	params string
	older  string // the parameters that the call once had, and clients still send
	run    func(*Server, *call) (any, error)
	codes  codes
	bare   bool // the result is a code alone, not an object with one
	writes bool
}

// call is one use of a method.
type call struct {
	*exchange
	args    args
	token   string
	session auth.Session
}

var methods = map[string]method{
	"login":         {params: "username? password? detail?", run: (*Server).login, codes: loginCodes, bare: true},
	"authenticate":  {params: "username? password? expiry? subdir?", run: (*Server).authenticate, codes: loginCodes},
	"logout":        {params: "token", run: (*Server).logout, codes: codes{auth.ErrBadToken: -1}, bare: true},
	"initKeyPair":   {params: "token", run: (*Server).initKeyPair, codes: keyPairCodes, bare: true, writes: true},
	"noop":          {params: "token operation?", run: (*Server).echo},
	"ping":          {params: "operation?", run: (*Server).echo},
	"checkToken":    {params: "token", run: (*Server).checkToken},
	"updateSession": {params: "token expire?", run: (*Server).updateSession, codes: sessionCodes, bare: true},

	"makeDir":        {params: "token path", run: makeDir(false), codes: directoryCodes, bare: true, writes: true},
	"makeDir2":       {params: "token path", run: makeDir(true), codes: directoryCodes, bare: true, writes: true},
	"deleteDir":      {params: "token path", run: (*Server).deleteDir, codes: deleteDirCodes, bare: true, writes: true},
	"deleteFile":     {params: "token path", run: (*Server).deleteFile, codes: deleteFileCodes, bare: true, writes: true},
	"deleteObject":   {params: "token path", run: (*Server).deleteObject, codes: deleteDirCodes, bare: true, writes: true},
	"listDir":        {params: "token path pageSize? cookie? stat?", run: listKind(volume.Folders, originwire.TypeDir), codes: listCodes},
	"listFile":       {params: "token path pageSize? cookie? stat?", run: listKind(volume.Plain, originwire.TypeFile), codes: listCodes},
	"listPath":       {params: "token path pageSize? cookie? stat?", run: (*Server).listPath, codes: listPathCodes},
	"stat":           {params: "token path detail?", run: (*Server).stat, codes: statCodes},
	"rename":         {params: "token oldpath newpath", run: (*Server).rename, codes: renameCodes, bare: true, writes: true},
	"setMTime":       {params: "token path mtime", run: (*Server).setMTime, codes: mtimeCodes, bare: true, writes: true},
	"setContentType": {params: "token path content_type", run: (*Server).setContentType, codes: typeCodes, bare: true, writes: true},
	"fetchFileHTTP":  {params: "token path uri flags?", older: olderFetch, run: (*Server).fetchFileHTTP, codes: fetchCodes, bare: true, writes: true},
	"copyFile":       {params: "token path uri flags?", run: (*Server).copyFile, codes: copyCodes, bare: true, writes: true},
	"mediaVaultUrl":  {params: "token path expiry?", run: (*Server).mediaVaultURL, codes: linkCodes},

	"createMultipart":       {params: "token path content_type? mtime?", run: (*Server).createMultipart, codes: createCodes, writes: true},
	"getMultipartStatus":    {params: "token mpid", run: (*Server).getMultipartStatus, codes: uploadListCodes},
	"getMultipartStatusMap": {params: "token name?", run: (*Server).getMultipartStatusMap, codes: uploadListCodes},
	"listMultipart":         {params: "token cookie? pagesize?", run: (*Server).listMultipart, codes: uploadListCodes},
	"listMultipartPiece":    {params: "token mpid cookie? pagesize?", run: (*Server).listMultipartPiece, codes: uploadListCodes},
	"restartMultipart":      {params: "token mpid", run: onUpload((*uploads.Manager).Restart), codes: restartCodes, bare: true, writes: true},
	"completeMultipart":     {params: "token mpid", run: (*Server).completeMultipart, codes: completeCodes, writes: true},
	"abortMultipart":        {params: "token mpid", run: onUpload((*uploads.Manager).Abort), codes: abortCodes, bare: true, writes: true},
}

const olderFetch = "token path uri username? password? auth? callbackid? priority? flags? expose_egress?"

// spellings are other names that the guide uses in places, or that clients do.
var spellings = map[string]string{
	"listdir": "listDir", "listFiles": "listFile", "mediaVaultURL": "mediaVaultUrl", "setContentTypes": "setContentType",
	"renameFile": "rename",
}

type rpcRequest struct {
	Version json.RawMessage `json:"jsonrpc"`
	Method  string          `json:"method"`
	Params  json.RawMessage `json:"params"`
	ID      json.RawMessage `json:"id"`
}

// rpcReply has different members in the two versions of the protocol.
type rpcReply map[string]any

func faultReply(code int, message string) rpcReply {
	return rpcReply{"jsonrpc": "2.0", "id": nil, "error": originwire.Fault{Code: code, Message: message}}
}

func (s *Server) serveRPC(x *exchange) {
	var reply any
	status := http.StatusOK
	if body, err := x.readSmall(maxRPCBytes); err != nil {
		status, reply = httpStatus(err), faultReply(originwire.CodeInvalidRequest, err.Error())
	} else {
		reply = s.answerAll(x, bytes.TrimSpace(body))
	}
	if x.Header().Get("Retry-After") != "" {
		status = http.StatusTooManyRequests
	}
	if reply == nil {
		x.reply(status, "application/json", nil)
		return
	}
	x.replyJSON(status, "application/json", reply)
}

// answerAll returns nil if the body held only notifications.
func (s *Server) answerAll(x *exchange, body []byte) any {
	var batch []json.RawMessage
	switch {
	case nesting(body) > maxNesting:
		return faultReply(originwire.CodeInvalidRequest, fmt.Sprintf("the JSON is nested more than %d deep", maxNesting))
	case !utf8.Valid(body) || !json.Valid(body):
		return faultReply(originwire.CodeParseError, "Parse Error")
	case body[0] != '[':
		if reply := s.answer(x, body); reply != nil {
			return reply
		}
		return nil
	case x.request.URL.Path != originwire.RouteRPC2:
		return faultReply(originwire.CodeInvalidRequest, "only "+originwire.RouteRPC2+" takes batches")
	case json.Unmarshal(body, &batch) != nil || len(batch) == 0:
		return faultReply(originwire.CodeParseError, "Parse Error")
	case len(batch) > originwire.MaxBatch:
		return faultReply(originwire.CodeBatchError, "Batch Error")
	}
	var replies []rpcReply
	for _, request := range batch {
		if reply := s.answer(x, request); reply != nil {
			replies = append(replies, reply)
		}
	}
	if replies == nil {
		return nil
	}
	return replies
}

// nesting returns how deep the arrays and objects in a JSON text go.
func nesting(text []byte) (deepest int) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '[' || c == '{':
			depth++
			deepest = max(deepest, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return deepest
}

func (s *Server) answer(x *exchange, body []byte) rpcReply {
	var request rpcRequest
	err := json.Unmarshal(body, &request)
	version := strings.Trim(string(request.Version), `"`)
	if err != nil || request.Method == "" || version != "" && version != "1.0" && version != "2.0" {
		reply := faultReply(originwire.CodeInvalidRequest, "a request is an object with a method, and jsonrpc is 2.0 or left out")
		reply["id"] = request.ID
		return reply
	}
	result, fault := s.invoke(x, request)
	switch {
	case version != "2.0":
		return rpcReply{"id": request.ID, "result": result, "error": fault}
	case request.ID == nil:
		return nil
	case fault != nil:
		return rpcReply{"jsonrpc": "2.0", "id": request.ID, "error": fault}
	}
	return rpcReply{"jsonrpc": "2.0", "id": request.ID, "result": result}
}

func (s *Server) invoke(x *exchange, request rpcRequest) (any, *originwire.Fault) {
	m, known := methods[cmp.Or(spellings[request.Method], request.Method)]
	if !known {
		return nil, &originwire.Fault{Code: originwire.CodeNoMethod, Message: "Method not found"}
	}
	x.note(slog.String("call", request.Method))
	result, err := s.run(m, &call{exchange: x}, request.Params)
	if fault, ok := errors.AsType[*originwire.Fault](err); ok {
		return nil, fault
	} else if err == nil {
		return result, nil
	}
	switch refused := m.codes.refuse(x, err); {
	case refused.Code == originwire.CodeServerError:
		return nil, &refused.Fault
	case m.bare:
		return refused.Code, nil
	default:
		object, _ := result.(map[string]any) // some calls say more than the code
		if object == nil {
			object = map[string]any{}
		}
		object["code"] = refused.Code
		return object, nil
	}
}

func (s *Server) run(m method, c *call, params json.RawMessage) (result any, err error) {
	if c.args, err = c.bind(m.params, params); err != nil && m.older != "" {
		c.args, err = c.bind(m.older, params)
	}
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(m.params, "token") {
		c.token = cmp.Or(strings.TrimSpace(c.args.text("token")), c.bearer())
		if c.session, err = s.sessions.Get(c.token); err != nil {
			return nil, err
		}
		// Not before, or a caller who swaps two parameters would have the token logged.
		if file := cmp.Or(c.args.text("path"), c.args.text("oldpath")); file != "" {
			c.note(slog.String("file", file[:min(len(file), volume.MaxPath)]))
		}
		if c.user = c.session.User.Name; m.writes && c.session.User.ReadOnly {
			return nil, errReadOnly
		}
	}
	return m.run(s, c)
}

func (c *call) bind(spec string, params json.RawMessage) (args, error) {
	if c.bearer() != "" {
		spec = strings.Replace(spec, "token", "token?", 1)
	}
	return bind(spec, params)
}

var errReadOnly = fmt.Errorf("%w: the user may only read", volume.ErrDenied)
