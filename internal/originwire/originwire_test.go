package originwire

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
	"time"
)

func TestAgentSignature(t *testing.T) {
	got := AgentSignature("alice", "127.0.0.1:8080", "0123456789abcdef0123456789abcdef", "pässword")
	if want := "2KoIrHH4JwUDjQQJ4uvjIIXOG36fCH4+3u6oRswHv2M="; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAgentTimeInEitherForm(t *testing.T) {
	for _, text := range []string{`1700000000`, `"1700000000"`, `"2023-11-14T22:13:20Z"`, `"2023-11-14T23:13:20.5+01:00"`, `"2023-11-14T22:13:20"`} {
		var got AgentTime
		if err := json.Unmarshal([]byte(text), &got); err != nil || time.Time(got).Unix() != 1700000000 {
			t.Errorf("%s is read as %v, %v", text, time.Time(got), err)
		}
	}
}

func FuzzSignature(f *testing.F) {
	f.Add("a b+é&=%", "other", "/post/raw?access_key=k&basename=a&expiry=1&signature=AAAA")
	f.Add("a", "a&directory=/x", "/post/raw?access_key=k&access_key=k&expiry=99999999999999999999&signature=")
	f.Add("&signature=", "", "&signature=&signature=%")
	f.Fuzz(func(t *testing.T, name, otherName, forged string) {
		accepted := func(signature, name string) bool {
			signed, err := ParseSignature(RouteRaw, http.Header{Basename: {name}, Signature: {signature}})
			return err == nil && signed.MadeWith("secret")
		}
		signature := Sign(RouteRaw, http.Header{Basename: {name}}, "key", "secret", time.Unix(1e9, 0))
		if !accepted(signature, name) {
			t.Errorf("%s is refused", signature)
		}
		// The guide signs values both encoded and not, so these two cannot be told apart.
		if otherName != name && otherName != url.QueryEscape(name) && accepted(signature, otherName) {
			t.Errorf("%s is accepted for the name %q", signature, otherName)
		}
		if accepted(forged, name) {
			t.Errorf("%q is accepted", forged)
		}
	})
}
