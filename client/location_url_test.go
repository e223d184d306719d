package client_test

import (
	"testing"

	"ferry/client"
)

func TestSFTPLocationsReadBack(t *testing.T) {
	for text, want := range map[string]client.Location{
		"sftp://me@box:2222/a/../b%20c/": {Remote: "sftp://me@box:2222", Path: "/b%20c"},
		"sftp://[::1]/":                  {Remote: "sftp://[::1]", Path: "/"},
		"sftp://box/~/x":                 {Remote: "sftp://box", Path: "/~/x"},
		"sftp://box":                     {Remote: "sftp://box", Path: "/~"},
		"sftp:/box/x":                    {Remote: "sftp", Path: "/box/x"},
		"sftp:///x":                      {Remote: "sftp", Path: "/x"},
	} {
		got, err := client.ParseLocation(text)
		if again, _ := client.ParseLocation(got.String()); err != nil || got != want || again != want {
			t.Errorf("%s is %#v, and reads back as %#v; %v", text, got, again, err)
		}
	}
}
