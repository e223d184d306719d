package originwire

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const signatureTerm = "&signature="

// MAC returns the HMAC-SHA256 of text.
func MAC(key, text string) []byte {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

// Sign returns the [Signature] header for a request with these other headers.
func Sign(route string, header http.Header, accessKey, secretKey string, expires time.Time) string {
	terms := headerTerms(header)
	terms.Set("access_key", accessKey)
	terms.Set("expiry", strconv.FormatInt(expires.Unix(), 10))
	payload := route + "?" + terms.Encode()
	return payload + signatureTerm + base64.StdEncoding.EncodeToString(MAC(secretKey, payload))
}

func headerTerms(header http.Header) url.Values {
	terms := url.Values{}
	for name, values := range header {
		if term, ok := strings.CutPrefix(name, HeaderPrefix); ok && name != Signature {
			terms[strings.ToLower(term)] = values
		}
	}
	return terms
}

// Signed is a signature that covers its request, but may yet be forged.
type Signed struct {
	AccessKey string
	Expires   time.Time
	Digest    []byte
	payload   string
}

// MadeWith reports whether the signature was made with the secret key.
func (s Signed) MadeWith(secretKey string) bool {
	return hmac.Equal(s.Digest, MAC(secretKey, s.payload))
}

// ParseSignature reads a request's [Signature] header, and checks that it names
// the route and exactly the request's other X-Agile headers.
func ParseSignature(route string, header http.Header) (Signed, error) {
	text := header.Get(Signature)
	end := strings.LastIndex(text, signatureTerm)
	if end < 0 {
		return Signed{}, errors.New("the signature header does not end with a signature term")
	}
	digest, err := base64.StdEncoding.DecodeString(text[end+len(signatureTerm):])
	if err != nil {
		return Signed{}, errors.New("the signature is not Base64; do not URL-encode it")
	}
	query, ok := strings.CutPrefix(text[:end], route+"?")
	if !ok {
		return Signed{}, errors.New("the signature is for another route")
	}
	sent, _ := url.ParseQuery(query) // a query that is not URL-encoded may parse only in part
	expiry, err := strconv.ParseInt(sent.Get("expiry"), 10, 40)
	if err != nil || !sent.Has("access_key") {
		return Signed{}, errors.New("the signature needs an access_key and an expiry in Unix seconds")
	}
	want := headerTerms(header)
	want.Add("access_key", sent.Get("access_key"))
	want.Add("expiry", sent.Get("expiry"))
	if !encodes(query, want) && !spells(query, want) {
		return Signed{}, errors.New("the signature must cover exactly the X-Agile headers that are sent")
	}
	return Signed{sent.Get("access_key"), time.Unix(expiry, 0), digest, text[:end]}, nil
}

// encodes reports whether query is the terms, URL-encoded as the guide says.
func encodes(query string, terms url.Values) bool {
	sent, err := url.ParseQuery(query)
	return err == nil && maps.EqualFunc(sent, terms, slices.Equal)
}

// spells reports whether query is the terms as they are, as in the guide's sample.
func spells(query string, terms url.Values) bool {
	var pairs []string
	for name, values := range terms {
		if len(values) != 1 || hidesTerm(values[0]) {
			return false
		}
		pairs = append(pairs, name+"="+values[0])
	}
	slices.Sort(pairs)
	return query == strings.Join(pairs, "&")
}

// hidesTerm spots a header that has swallowed another, which would otherwise
// let the holder of a signature drop the one that it swallowed.
func hidesTerm(value string) bool {
	return slices.ContainsFunc([]string{
		Basename, Checksum, ContentDetect, ContentType, Directory, Encoding, Expiry, ExposeEgress, MTime, Multipart, Part, Recursive,
	}, func(name string) bool {
		return strings.Contains(value, "&"+strings.ToLower(strings.TrimPrefix(name, HeaderPrefix))+"=")
	})
}
