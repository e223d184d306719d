package originwire

// The states of a multipart upload.
const (
	UploadNew      = 1
	UploadReady    = 2
	UploadComplete = 3
	UploadMerge    = 4 // seen on the hosted service; not in its guide
	UploadJoin     = 5
	UploadSuccess  = 6
	UploadCleanup  = 7 // likewise
	UploadDeleted  = 8
	UploadError    = 9
	UploadAbort    = 10
	UploadExpired  = 11
	UploadFailed   = 12
)

// The states of a piece.
const (
	PieceNew     = 1
	PieceJoin    = 5
	PieceSuccess = 6
	PieceDeleted = 8
	PieceError   = 9
	PieceSkipped = 10
	PieceAbort   = 11
	PieceExpired = 12
	PieceFailed  = 13
)

// UploadStates returns the documented names of the states of an upload.
func UploadStates() map[int]string {
	return map[int]string{
		0: "UNKNOWN", UploadNew: "NEW", UploadReady: "READY", UploadComplete: "COMPLETE", UploadJoin: "JOIN",
		UploadSuccess: "SUCCESS", UploadDeleted: "DELETED", UploadError: "ERROR", UploadAbort: "ABORT",
		UploadExpired: "EXPIRED", UploadFailed: "FAILED",
	}
}

// PieceStates returns the documented names of the states of a piece.
func PieceStates() map[int]string {
	return map[int]string{
		0: "UNKNOWN", PieceNew: "NEW", PieceJoin: "JOIN", PieceSuccess: "SUCCESS", PieceDeleted: "DELETED",
		PieceError: "ERROR", PieceSkipped: "SKIPPED", PieceAbort: "ABORT", PieceExpired: "EXPIRED", PieceFailed: "FAILED",
	}
}

// Why a join failed, in an upload's "error" member. The guide leaves the values
// open, so these are the nearest codes of the multipart calls.
const (
	JoinFolderInWay = -2
	JoinChecksum    = -6
	JoinDiskFull    = -22
	JoinNoParent    = -23
	JoinInternal    = -27
)

// Created is the result of createMultipart.
type Created struct {
	Result
	ID string `json:"mpid"`
}

// Completed is the result of completeMultipart.
type Completed struct {
	Result
	Pieces int `json:"numpieces"`
}

// Upload is what getMultipartStatus and listMultipart say of an upload.
// In a list, only ferry's server sends Created, Pieces and Bytes.
type Upload struct {
	ID          string `json:"mpid,omitempty"`
	UID         int    `json:"uid,omitempty"`
	GID         int    `json:"gid,omitempty"`
	Path        string `json:"path"`
	ContentType string `json:"content_type,omitempty"`
	State       int    `json:"state"`
	Error       int    `json:"error"`
	MTime       int64  `json:"mtime"`
	Created     int64  `json:"created"`
	Pieces      int    `json:"numpieces"`
	Bytes       *int64 `json:"size,omitempty"`
}

// UploadStatus is the result of getMultipartStatus.
type UploadStatus struct {
	Result
	Upload
}

// UploadList is the result of listMultipart.
type UploadList struct {
	Result
	Cookie  uint64   `json:"cookie"`
	Uploads []Upload `json:"multipart"`
}

// Piece is an entry of a [PieceList].
type Piece struct {
	Number   int    `json:"number"`
	Size     int64  `json:"size"`
	State    int    `json:"state"`
	Error    int    `json:"error"`
	Checksum string `json:"checksum,omitempty"` // only from ferry's server
}

// PieceList is the result of listMultipartPiece.
type PieceList struct {
	Result
	Cookie uint64  `json:"cookie"`
	Pieces []Piece `json:"pieces"`
}

// StateMap is the result of getMultipartStatusMap.
type StateMap struct {
	Result
	Map map[int]string `json:"map"`
}
