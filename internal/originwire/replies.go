package originwire

import "encoding/json"

// Response is a JSON-RPC reply, as a client reads it.
type Response struct {
	ID     json.RawMessage `json:"id"`
	Result json.RawMessage `json:"result"`
	Error  *Fault          `json:"error"`
}

// Fault is a JSON-RPC error, and the body of a reply on the HTTP routes.
type Fault struct {
	Message string `json:"message"`
	Code    int    `json:"code"`
}

func (f *Fault) Error() string { return f.Message }

// Result begins every result that is an object.
type Result struct {
	Code int `json:"code"`
}

// Outcome reaches the Result inside any type that begins with one.
func (r *Result) Outcome() *Result { return r }

// Account is the second member of login's result.
type Account struct {
	UID  int    `json:"uid"`
	GID  int    `json:"gid"`
	Path string `json:"path,omitempty"`
}

// Authenticated is the result of authenticate.
type Authenticated struct {
	Result
	Account
	Token *string `json:"token"`
}

// TokenInfo is the result of checkToken.
type TokenInfo struct {
	Result
	Account
	Age      float64 `json:"age"`
	Username string  `json:"username"`
}

// KeyPair is the result of initKeyPair.
type KeyPair struct {
	Result
	AccessKey string `json:"access_key"`
	SecretKey string `json:"secret_key"`
}

// Echo is the result of ping and noop.
type Echo struct {
	Result
	Operation json.RawMessage `json:"operation"`
}

// The values of a "type" member.
const (
	TypeDir  = 1
	TypeFile = 2
)

// Attrs describe a file or folder. Which are present depends on the call.
type Attrs struct {
	CTime    *int64  `json:"ctime,omitempty"`
	MTime    *int64  `json:"mtime,omitempty"`
	Size     *int64  `json:"size,omitempty"`
	UID      *int    `json:"uid,omitempty"`
	GID      *int    `json:"gid,omitempty"`
	Checksum *string `json:"checksum,omitempty"`
	MimeType string  `json:"mimetype,omitempty"`
	Hash     string  `json:"hash,omitempty"` // the checksum, on some servers
	// CType is a number for the content type, which the vendor's SDK cannot do without.
	CType json.RawMessage `json:"ctype,omitempty"`

	// Only ferry's server sends these.
	Stamp string `json:"stamp,omitempty"` // differs after every write
	Link  bool   `json:"link,omitempty"`
}

// Stat is the result of stat.
type Stat struct {
	Result
	Attrs
	Type  int    `json:"type,omitempty"`
	Other *Other `json:"other,omitempty"` // with the code -1, only from ferry's server
}

// Item is an entry of a listing. Its details come flat or under Stat.
type Item struct {
	Name string `json:"name"`
	Type int    `json:"type,omitempty"`
	Attrs
	Stat *Attrs `json:"stat,omitempty"`
}

// List is the result of listDir and listFile.
type List struct {
	Result
	Cookie uint64 `json:"cookie"`
	List   []Item `json:"list"`
}

// PathList is the result of listPath.
type PathList struct {
	Result
	Cookie *string `json:"cookie"`
	Dirs   []Item  `json:"dirs"`
	Files  []Item  `json:"files"`
	Others []Other `json:"others,omitempty"` // only from ferry's server
}

// Other is something in a folder that the API cannot serve, such as a FIFO or
// a file whose name is not UTF-8. It is listed so that it is not overlooked.
type Other struct {
	Name    []byte `json:"name_base64"`
	BadName bool   `json:"bad_name,omitempty"`
	Link    bool   `json:"link,omitempty"`
}

// Links is the result of mediaVaultUrl.
type Links struct {
	Result
	Message  string `json:"message"`
	Download string `json:"download_url"`
	Preview  string `json:"preview_url"`
}
