package transfer

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"

	"ferry/client"
)

// jobRecord is a job in the journal, whose format number is its version too. It
// is stored as gob, which unlike JSON keeps names that are not UTF-8. Fields may
// be added; their names and types are part of the format.
type jobRecord struct {
	Request requestRecord
	Roots   []Pair
	Nonce   string
}

// requestRecord converts to and from a Request, so a change to that does not
// compile until the format has been thought about.
type requestRecord struct {
	Op               Op
	Sources          []client.Location
	Target           client.Location
	Into             bool
	Pairs            []Pair
	NoFolders        bool
	OnConflict       Policy
	Include, Exclude []string
	Faithful         bool
	Proof            Proof
	Checksum         bool
	DeleteExtras     bool
	TrashExtras      bool
	PlannedExtras    []client.Location
	MaxDelete        DeleteLimit
	AcceptSource     bool
	Watch            bool
	BadNames         []BadName
	Modes            Modes
	Contents         []client.Location
}

func encode(j *job) []byte {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(jobRecord{requestRecord(j.request), j.roots, j.nonce}); err != nil {
		panic(fmt.Sprint("transfer: a job must be encodable: ", err))
	}
	return encoded.Bytes()
}

func decode(id JobID, encoded []byte) (record jobRecord, err error) {
	if err = gob.NewDecoder(bytes.NewReader(encoded)).Decode(&record); err == nil && Request(record.Request).id() != id {
		err = errors.New("it does not match its id")
	}
	return record, err
}
