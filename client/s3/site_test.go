package s3

import (
	"strings"
	"testing"

	"ferry/client/internal/objstore"
)

func TestAddresses(t *testing.T) {
	for _, c := range []struct{ url, path, want string }{
		{"", "/media/a b+", "https://media.s3.us-east-1.amazonaws.com/a%20b%2B"},
		{"https://s3.eu-west-1.amazonaws.com", "/my.media/a", "https://s3.eu-west-1.amazonaws.com/my.media/a"},
		{"https://s3.example.net/", "/media/a?", "https://s3.example.net/media/a%3F"},
		{"https://virtual.example.net:9000/s3", "/media/a?", "https://media.virtual.example.net:9000/s3/a%3F"},
		{"https://virtual.example.net", "/Old_Name/a", "https://virtual.example.net/Old_Name/a"},
	} {
		s, err := newSite(c.url, "", strings.Contains(c.url, "virtual"))
		must(t, err)
		if got, _ := s.locate(objstore.Split(c.path)); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
	if _, err := newSite("", "example.net/", false); err == nil {
		t.Error("a region may change the host")
	}
}
