package originwire

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"
	"time"
)

// The constants of the Agent login.
const (
	AgentNamespace  = "https://waher.se/Schema/BrokerAgent.xsd"
	AgentMaxSeconds = 3600
	AgentMinNonce   = 32
)

// AgentRequest is the body of a login, or with Seconds alone, of a refresh.
type AgentRequest struct {
	Username  string      `json:"userName,omitempty" xml:"userName,attr,omitempty"`
	Nonce     string      `json:"nonce,omitempty" xml:"nonce,attr,omitempty"`
	Signature string      `json:"signature,omitempty" xml:"signature,attr,omitempty"`
	Seconds   json.Number `json:"seconds,omitempty" xml:"seconds,attr,omitempty"`
}

// AgentToken is the reply to a login or a refresh.
type AgentToken struct {
	JWT     string    `json:"jwt" xml:"jwt,attr"`
	Expires AgentTime `json:"expires" xml:"expires,attr"`
}

// AgentSignature proves knowledge of the password. Host is the Host header.
func AgentSignature(username, host, nonce, password string) string {
	return base64.StdEncoding.EncodeToString(MAC(password, username+":"+host+":"+nonce))
}

// AgentTime is written as Unix seconds in JSON and as ISO 8601 in XML, and is
// read in either form from both.
type AgentTime time.Time

// MarshalJSON implements [json.Marshaler].
func (t AgentTime) MarshalJSON() ([]byte, error) { return json.Marshal(time.Time(t).Unix()) }

// MarshalText implements [encoding.TextMarshaler].
func (t AgentTime) MarshalText() ([]byte, error) {
	return []byte(time.Time(t).UTC().Format(time.RFC3339)), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (t *AgentTime) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		data = []byte(text)
	}
	return t.UnmarshalText(data)
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *AgentTime) UnmarshalText(text []byte) error {
	if seconds, err := strconv.ParseFloat(string(text), 64); err == nil {
		*t = AgentTime(time.Unix(int64(seconds), 0))
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if parsed, err := time.Parse(layout, string(text)); err == nil {
			*t = AgentTime(parsed)
			return nil
		}
	}
	return fmt.Errorf("%q is not a time", text)
}
